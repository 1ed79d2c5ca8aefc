# Write to Buffer, E8h.
# The count is one less than the number of cells and must fit on the bus, so that of a full buffer
# is `(buffer / cell - 1) & ones`. Some datasheets want E8h and the count at the start address.
format: 1
suite: buffer
cases:
  - id: one-cell
    title: An idle chip offers a buffer, and a count of 0 programs one cell
    needs: [buffer-write]
    covers: [buffer.writes, buffer.available]
    sources: {LH28F320S5: "4.9", 28F160S3/28F320S3: "4.8, Table 3"}
    steps:
      - write: {at: block(0) + cell, data: 0xE8}
      - read: {at: block(0) + cell, expect: 0x80, mask: 0x80}
      - write: {at: block(0) + cell, data: 0}
      - write: {at: block(0) + cell, data: 0x1234}
      - write: {at: block(0) + cell, data: 0xD0}
      - poll: buffer
      - shows: {ready: 1, errors: 0}
      - shows: {ready: 1, errors: 0, at: last(0)}
      - write: 0xFF
      - read: {at: block(0), expect: ones}
      - read: {at: block(0) + cell, expect: 0x1234}
      - read: {at: block(0) + 2 * cell, expect: ones}

  - id: status-after-count
    title: After the count, reads give the status again
    needs: [buffer-write, buffer-stops-at-boundary]
    covers: [buffer.available]
    sources: {LH28F320S5: "4.9"}
    steps:
      # Only the datasheet with this feature says so.
      - write: {at: block(0), data: 0xE8}
      - read: {at: block(0), expect: 0x80, mask: 0x80}
      - write: {at: block(0), data: 0}
      - shows: {ready: 1, errors: 0}
      - write: {at: block(0), data: 0x1234}
      - write: {at: block(0), data: 0xD0}
      - poll: buffer

  - id: full
    title: The largest count programs a whole buffer and nothing beyond it
    needs: [buffer-write]
    covers: [buffer.writes]
    sources: {LH28F320S5: "4.9", 28F160S3/28F320S3: "4.8, Table 3"}
    steps:
      - write: {at: block(0) + buffer, data: 0xE8}
      - read: {at: block(0) + buffer, expect: 0x80, mask: 0x80}
      - write: {at: block(0) + buffer, data: (buffer / cell - 1) & ones}
      - for:
          name: n
          from: 0
          to: (buffer / cell - 1) & ones
          steps:
            - write: {at: block(0) + buffer + n * cell, data: 0x5A3C + n * 0x0B07}
      - write: {at: block(0) + buffer, data: 0xD0}
      - poll: buffer
      - shows: {ready: 1, errors: 0}
      - write: 0xFF
      - read: {at: block(0) + buffer - cell, expect: ones}
      - for:
          name: n
          from: 0
          to: (buffer / cell - 1) & ones
          steps:
            - read: {at: block(0) + buffer + n * cell, expect: 0x5A3C + n * 0x0B07}
      - read: {at: block(0) + 2 * buffer, expect: ones}

  - id: short-after-full
    title: A short write programs nothing that an earlier one left in a buffer
    needs: [buffer-write]
    covers: [buffer.writes]
    sources: {LH28F320S5: "4.9", 28F160S3/28F320S3: "4.8, Table 3"}
    steps:
      # Two full writes, so that both buffers of a part with two have been used.
      - for:
          name: k
          from: 0
          to: 1
          steps:
            - write: {at: block(0) + k * buffer, data: 0xE8}
            - read: {at: block(0) + k * buffer, expect: 0x80, mask: 0x80}
            - write: {at: block(0) + k * buffer, data: (buffer / cell - 1) & ones}
            - for:
                name: n
                from: 0
                to: (buffer / cell - 1) & ones
                steps:
                  - write: {at: block(0) + k * buffer + n * cell, data: 0}
            - write: {at: block(0) + k * buffer, data: 0xD0}
            - poll: buffer
      - write: {at: block(0) + 2 * buffer, data: 0xE8}
      - read: {at: block(0) + 2 * buffer, expect: 0x80, mask: 0x80}
      - write: {at: block(0) + 2 * buffer, data: 1}
      - write: {at: block(0) + 2 * buffer, data: 0x5AA5}
      - write: {at: block(0) + 2 * buffer + cell, data: 0xA55A}
      - write: {at: block(0) + 2 * buffer, data: 0xD0}
      - poll: buffer
      - shows: {ready: 1, errors: 0}
      - write: 0xFF
      - read: {at: block(0) + 2 * buffer, expect: 0x5AA5}
      - read: {at: block(0) + 2 * buffer + cell, expect: 0xA55A}
      - for:
          name: n
          from: 2
          to: (buffer / cell - 1) & ones
          steps:
            - read: {at: block(0) + 2 * buffer + n * cell, expect: ones}

  - id: data-is-no-command
    title: Within the count, D0h, FFh and other command codes are data
    needs: [buffer-write]
    covers: [buffer.writes]
    sources: {LH28F320S5: "4.9", 28F160S3/28F320S3: "4.8, Table 3"}
    steps:
      - write: {at: block(0), data: 0xE8}
      - read: {at: block(0), expect: 0x80, mask: 0x80}
      - write: {at: block(0), data: 3}
      - write: {at: block(0), data: 0x00D0}
      - write: {at: block(0) + cell, data: 0x00FF}
      - write: {at: block(0) + 2 * cell, data: 0x0070}
      - write: {at: block(0) + 3 * cell, data: 0x00E8}
      - write: {at: block(0), data: 0xD0}
      - poll: buffer
      - shows: {ready: 1, errors: 0}
      - write: 0xFF
      - read: {at: block(0), expect: 0x00D0}
      - read: {at: block(0) + cell, expect: 0x00FF}
      - read: {at: block(0) + 2 * cell, expect: 0x0070}
      - read: {at: block(0) + 3 * cell, expect: 0x00E8}

  - id: any-order
    title: After the start address the cells may be loaded in any order
    needs: [buffer-write]
    covers: [buffer.addresses]
    sources: {LH28F320S5: "4.9", 28F160S3/28F320S3: "4.8"}
    steps:
      - write: {at: block(0), data: 0xE8}
      - read: {at: block(0), expect: 0x80, mask: 0x80}
      - write: {at: block(0), data: 3}
      - write: {at: block(0), data: 0x1234}
      - write: {at: block(0) + 3 * cell, data: 0xEDCB}
      - write: {at: block(0) + cell, data: 0x5AA5}
      - write: {at: block(0) + 2 * cell, data: 0xA55A}
      - write: {at: block(0), data: 0xD0}
      - poll: buffer
      - shows: {ready: 1, errors: 0}
      - write: 0xFF
      - read: {at: block(0), expect: 0x1234}
      - read: {at: block(0) + cell, expect: 0x5AA5}
      - read: {at: block(0) + 2 * cell, expect: 0xA55A}
      - read: {at: block(0) + 3 * cell, expect: 0xEDCB}

  - id: unaligned
    title: A write may start anywhere and run across a multiple of the buffer size
    needs: [buffer-write]
    covers: [buffer.addresses]
    sources: {LH28F320S5: "4.9", 28F160S3/28F320S3: "4.8"}
    steps:
      - write: {at: block(0) + buffer - cell, data: 0xE8}
      - read: {at: block(0) + buffer - cell, expect: 0x80, mask: 0x80}
      - write: {at: block(0) + buffer - cell, data: 1}
      - write: {at: block(0) + buffer - cell, data: 0x1234}
      - write: {at: block(0) + buffer, data: 0xEDCB}
      - write: {at: block(0) + buffer - cell, data: 0xD0}
      - poll: buffer
      - shows: {ready: 1, errors: 0}
      - write: 0xFF
      - read: {at: block(0) + buffer - cell, expect: 0x1234}
      - read: {at: block(0) + buffer, expect: 0xEDCB}
      - read: {at: block(0), expect: ones}
      - read: {at: block(0) + buffer - 2 * cell, expect: ones}
      - read: {at: block(0) + buffer + cell, expect: ones}

  - id: end-of-block
    title: A write that ends on a block's last cell is no error
    needs: [buffer-write]
    covers: [buffer.writes, buffer.block-boundary]
    sources: {LH28F320S5: "4.9", 28F160S3/28F320S3: "4.8, Table 3"}
    steps:
      - program: {at: block(1) + cell, data: 0x6996}
      - write: {at: last(0) - cell, data: 0xE8}
      - read: {at: last(0) - cell, expect: 0x80, mask: 0x80}
      - write: {at: last(0) - cell, data: 1}
      - write: {at: last(0) - cell, data: 0x1234}
      - write: {at: last(0), data: 0xEDCB}
      - write: {at: last(0) - cell, data: 0xD0}
      - poll: buffer
      - shows: {ready: 1, errors: 0}
      - write: 0xFF
      - read: {at: last(0) - cell, expect: 0x1234}
      - read: {at: last(0), expect: 0xEDCB}
      - read: {at: block(1), expect: ones}
      - read: {at: block(1) + cell, expect: 0x6996}

  - id: only-clears-bits
    title: A buffered write only clears bits, so a 1 written over a 0 leaves the 0
    needs: [buffer-write, program]
    covers: [buffer.writes, program.only-clears-bits]
    sources: {LH28F320S5: "4.9", 28F160S3/28F320S3: "4.8, Table 3"}
    steps:
      - program: {at: block(0), data: 0x5555}
      - program: {at: block(0) + cell, data: 0xAAAA}
      - write: {at: block(0), data: 0xE8}
      - read: {at: block(0), expect: 0x80, mask: 0x80}
      - write: {at: block(0), data: 1}
      - write: {at: block(0), data: 0xAAAA}
      - write: {at: block(0) + cell, data: 0x7D7D}
      - write: {at: block(0), data: 0xD0}
      - poll: buffer
      - shows: {ready: 1, errors: 0}
      - write: 0xFF
      - read: {at: block(0), expect: 0}
      - read: {at: block(0) + cell, expect: 0x2828}

  - id: queue
    title: The second buffer can be loaded and confirmed while the first is being programmed
    needs: [buffer-write, two-buffers]
    covers: [buffer.queue]
    sources: {LH28F320S5: "4.9", 28F160S3/28F320S3: "4.8"}
    steps:
      - write: {at: block(0), data: 0xE8}
      - read: {at: block(0), expect: 0x80, mask: 0x80}
      - write: {at: block(0), data: (buffer / cell - 1) & ones}
      - for:
          name: n
          from: 0
          to: (buffer / cell - 1) & ones
          steps:
            - write: {at: block(0) + n * cell, data: 0x5A3C + n * 0x0B07}
      - write: {at: block(0), data: 0xD0}
      - write: {at: block(1), data: 0xE8}
      - read: {at: block(1), expect: 0x80, mask: 0x80}
      - write: {at: block(1), data: (buffer / cell - 1) & ones}
      - for:
          name: n
          from: 0
          to: (buffer / cell - 1) & ones
          steps:
            - write: {at: block(1) + n * cell, data: 0xA5C3 + n * 0x0D05}
      - write: {at: block(1), data: 0xD0}
      - poll: buffers
      - shows: {ready: 1, errors: 0}
      - write: 0xFF
      - for:
          name: n
          from: 0
          to: (buffer / cell - 1) & ones
          steps:
            - read: {at: block(0) + n * cell, expect: 0x5A3C + n * 0x0B07}
            - read: {at: block(1) + n * cell, expect: 0xA5C3 + n * 0x0D05}

  - id: both-in-use
    title: With both buffers in use XSR.7 is 0 and the setup is ignored
    needs: [buffer-write, two-buffers]
    covers: [buffer.queue, buffer.available]
    sources: {LH28F320S5: "4.9", 28F160S3/28F320S3: "4.8"}
    steps:
      - write: {at: block(0), data: 0xE8}
      - read: {at: block(0), expect: 0x80, mask: 0x80}
      - write: {at: block(0), data: (buffer / cell - 1) & ones}
      - for:
          name: n
          from: 0
          to: (buffer / cell - 1) & ones
          steps:
            - write: {at: block(0) + n * cell, data: 0x1234}
      - write: {at: block(0), data: 0xD0}
      - write: {at: block(1), data: 0xE8}
      - read: {at: block(1), expect: 0x80, mask: 0x80}
      - write: {at: block(1), data: 0}
      - write: {at: block(1), data: 0xEDCB}
      - write: {at: block(1), data: 0xD0}
      - write: {at: last(1), data: 0xE8}
      - given:
          shows: {at: last(1), ready: 0}
          otherwise:
            # The first write may be over by now. Then the buffer that was granted must work.
            - write: {at: last(1), data: 0}
            - write: {at: last(1), data: 0x5A5A}
            - write: {at: last(1), data: 0xD0}
            - poll: buffers
            - write: 0xFF
            - read: {at: block(0), expect: 0x1234}
            - read: {at: block(1), expect: 0xEDCB}
            - read: {at: last(1), expect: 0x5A5A}
      - write: {at: last(1), data: 0x70}
      - poll: buffers
      - shows: {ready: 1, errors: 0}
      - write: 0xFF
      - read: {at: block(0), expect: 0x1234}
      - read: {at: block(1), expect: 0xEDCB}
      - read: {at: last(1), expect: ones}

  - id: bad-confirm
    title: Anything but D0h after the last data is a sequence error and programs nothing
    needs: [buffer-write]
    covers: [buffer.bad-sequence]
    sources: {LH28F320S5: "4.9", 28F160S3/28F320S3: "4.8"}
    steps:
      - write: {at: block(0), data: 0xE8}
      - read: {at: block(0), expect: 0x80, mask: 0x80}
      - write: {at: block(0), data: 1}
      - write: {at: block(0), data: 0x1234}
      - write: {at: block(0) + cell, data: 0xEDCB}
      - write: {at: block(0), data: 0xFF}
      - status: {ready: 1, erase-error: 1, program-error: 1, vpp-low: 0, protected: 0}
      - write: 0xFF
      - read: {at: block(0), expect: ones}
      - read: {at: block(0) + cell, expect: ones}

  - id: count-too-large
    title: A count beyond the buffer's size is a sequence error
    needs: [buffer-write, buffer-stops-at-boundary]
    covers: [buffer.bad-sequence]
    sources: {LH28F320S5: "4.9"}
    steps:
      # Only the datasheet with this feature gives an answer. It does not say in which cycle the chip
      # gives up, so the data is 70h, which is harmless as a command.
      - write: {at: block(0), data: 0xE8}
      - read: {at: block(0), expect: 0x80, mask: 0x80}
      - write: {at: block(0), data: buffer / cell}
      - for:
          name: n
          from: 0
          to: buffer / cell
          steps:
            - write: {at: block(0) + n * cell, data: 0x70}
      - write: 0xD0
      - write: 0x70
      - poll: buffer
      - shows: {ready: 1, erase-error: 1, program-error: 1}

  - id: stray-address
    title: A data address outside the counted range is a sequence error
    needs: [buffer-write, buffer-stops-at-boundary]
    covers: [buffer.bad-sequence]
    sources: {LH28F320S5: "4.9"}
    steps:
      - write: {at: block(0), data: 0xE8}
      - read: {at: block(0), expect: 0x80, mask: 0x80}
      - write: {at: block(0), data: 1}
      - write: {at: block(0), data: 0x1234}
      - write: {at: block(0) + 2 * buffer, data: 0x70}
      - write: 0xD0
      - write: 0x70
      - poll: buffer
      - shows: {ready: 1, erase-error: 1, program-error: 1}

  - id: across-blocks
    title: A write that runs past the end of a block is a sequence error
    needs: [buffer-write]
    covers: [buffer.block-boundary]
    sources: {LH28F320S5: "4.9", 28F160S3/28F320S3: "4.8"}
    steps:
      - write: {at: last(0), data: 0xE8}
      - read: {at: last(0), expect: 0x80, mask: 0x80}
      - write: {at: last(0), data: 1}
      - write: {at: last(0), data: 0x1234}
      - write: {at: last(0) + cell, data: 0x5A70}
      - write: {at: last(0), data: 0xD0}
      - write: 0x70
      - poll: buffer
      - shows: {ready: 1, erase-error: 1, program-error: 1}

  - id: stops-at-boundary
    title: A write across blocks programs the cells before the boundary and none after it
    needs: [buffer-write, buffer-stops-at-boundary]
    covers: [buffer.block-boundary]
    sources: {LH28F320S5: "4.9"}
    steps:
      - write: {at: last(0) - cell, data: 0xE8}
      - read: {at: last(0) - cell, expect: 0x80, mask: 0x80}
      - write: {at: last(0) - cell, data: 3}
      - write: {at: last(0) - cell, data: 0x1234}
      - write: {at: last(0), data: 0xEDCB}
      - write: {at: block(1), data: 0x5AA5}
      - write: {at: block(1) + cell, data: 0xA55A}
      - write: {at: last(0) - cell, data: 0xD0}
      - poll: buffer
      - write: 0xFF
      - read: {at: last(0) - cell, expect: 0x1234}
      - read: {at: last(0), expect: 0xEDCB}
      - read: {at: block(1), expect: ones}
      - read: {at: block(1) + cell, expect: ones}
      - read: {at: block(0), expect: ones}

  - id: refused-after-error
    title: No buffer is offered from an error until 50h has cleared it
    needs: [buffer-write, block-erase, clear-status]
    covers: [buffer.after-error, buffer.available]
    sources: {LH28F320S5: "4.9", 28F160S3/28F320S3: "4.8"}
    steps:
      - write: 0x20
      - write: 0xFF
      - given: {status: {erase-error: 1, program-error: 1}}
      - write: 0xE8
      - read: {at: block(0), expect: 0, mask: 0x80}
      - write: 0x50
      - write: {at: block(0), data: 0xE8}
      - read: {at: block(0), expect: 0x80, mask: 0x80}
      - write: {at: block(0), data: 1}
      - write: {at: block(0), data: 0x1234}
      - write: {at: block(0) + cell, data: 0xEDCB}
      - write: {at: block(0), data: 0xD0}
      - poll: buffer
      - shows: {ready: 1, errors: 0}
      - write: 0xFF
      - read: {at: block(0), expect: 0x1234}
      - read: {at: block(0) + cell, expect: 0xEDCB}

  - id: low-vpp
    title: With Vpp low a buffered write sets SR.3 and SR.4 and changes nothing
    needs: [buffer-write, not buffer-vpp-sequence-error]
    covers: [buffer.low-vpp]
    sources: {LH28F320S5: "4.9"}
    steps:
      - pin: {VPP: low}
      - write: {at: block(0), data: 0xE8}
      - read: {at: block(0), expect: 0x80, mask: 0x80}
      - write: {at: block(0), data: 1}
      - write: {at: block(0), data: 0x1234}
      - write: {at: block(0) + cell, data: 0xEDCB}
      - write: {at: block(0), data: 0xD0}
      - poll: buffer
      - shows: {ready: 1, erase-error: 0, program-error: 1, vpp-low: 1, protected: 0}
      - write: 0xFF
      - read: {at: block(0), expect: ones}
      - read: {at: block(0) + cell, expect: ones}

  - id: low-vpp-either-status
    title: With Vpp low a buffered write sets SR.4 with SR.3 or SR.5 and changes nothing
    needs: [buffer-write, buffer-vpp-sequence-error]
    covers: [buffer.low-vpp]
    sources: {28F160S3/28F320S3: "4.8, 5.5"}
    steps:
      - pin: {VPP: low}
      - write: {at: block(0), data: 0xE8}
      - read: {at: block(0), expect: 0x80, mask: 0x80}
      - write: {at: block(0), data: 1}
      - write: {at: block(0), data: 0x1234}
      - write: {at: block(0) + cell, data: 0xEDCB}
      - write: {at: block(0), data: 0xD0}
      - poll: buffer
      - read: {at: block(0), expect: [0x98, 0xB0, 0xB8], mask: 0xFE}
      - write: 0xFF
      - read: {at: block(0), expect: ones}
      - read: {at: block(0) + cell, expect: ones}

  - id: after-program-error
    title: No buffer is offered while SR.4 is set without SR.5
    needs: [buffer-write, program]
    covers: [buffer.after-error]
    sources: {LH28F320S5: "4.9", 28F160S3/28F320S3: "4.8"}
    steps:
      - pin: {VPP: low}
      - write: {at: block(0), data: 0x40}
      - write: {at: block(0), data: 0x1234}
      - poll: program
      - given: {status: {erase-error: 0, program-error: 1}}
      - pin: {VPP: high}
      - write: {at: block(0), data: 0xE8}
      - read: {at: block(0), expect: 0, mask: 0x80}

  - id: after-erase-error
    title: No buffer is offered while SR.5 is set without SR.4
    needs: [buffer-write, block-erase]
    covers: [buffer.after-error]
    sources: {LH28F320S5: "4.9", 28F160S3/28F320S3: "4.8"}
    steps:
      - pin: {VPP: low}
      - write: {at: block(0), data: 0x20}
      - write: {at: block(0), data: 0xD0}
      - poll: erase
      - given: {status: {erase-error: 1, program-error: 0}}
      - pin: {VPP: high}
      - write: {at: block(0), data: 0xE8}
      - read: {at: block(0), expect: 0, mask: 0x80}
