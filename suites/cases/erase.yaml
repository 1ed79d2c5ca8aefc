# Block Erase, 20h and D0h.
format: 1
suite: erase
cases:
  - id: sets-ones
    title: An erase sets every bit to 1, from the block's first cell to its last
    needs: [block-erase, program]
    covers: [erase.sets-ones]
    sources: {LH28F320S5: "4.6", 28F160S3/28F320S3: "4.6", LH28F016SC: "4.5", LH28F400SU: "4.3", LRS1329A: "5.1"}
    steps:
      # The stride is one cell over a power of two, so the low address bits vary as well.
      - for:
          name: a
          from: block(0)
          to: last(0) - cell
          by: (last(0) - block(0) + cell) / 64 + cell
          steps:
            - program: {at: a, data: 0}
      - program: {at: last(0), data: 0}
      - read: {at: block(0), expect: 0}
      - read: {at: last(0), expect: 0}
      - erase: block(0)
      - for:
          name: a
          from: block(0)
          to: last(0) - cell
          by: (last(0) - block(0) + cell) / 64 + cell
          steps:
            - read: {at: a, expect: ones}
      - read: {at: last(0), expect: ones}

  - id: spares-neighbours
    title: An erase given at a block's last cell takes all of that block and nothing of its neighbours
    needs: [block-erase, program]
    covers: [erase.one-block, erase.sets-ones]
    sources:
      LH28F320S5: "4.6, Figure 3"
      28F160S3/28F320S3: "1.2, 4.6"
      LH28F016SC: "4.5, Figure 3"
      LH28F400SU: "1.1, 3.0"
      LRS1329A: "5.1, 7"
    steps:
      - program: {at: block(0), data: 0x6996}
      - program: {at: last(0), data: 0x5AA5}
      - program: {at: block(1), data: 0}
      - program: {at: last(1), data: 0}
      - program: {at: block(2), data: 0xA55A}
      - program: {at: last(2), data: 0x9669}
      - erase: last(1)
      - read: {at: block(0), expect: 0x6996}
      - read: {at: last(0), expect: 0x5AA5}
      - read: {at: block(1), expect: ones}
      - read: {at: last(1), expect: ones}
      - read: {at: block(2), expect: 0xA55A}
      - read: {at: last(2), expect: 0x9669}

  - id: block-map
    title: Every block of the chip, large or small, begins and ends where the memory map says
    needs: [block-erase, program]
    covers: [erase.one-block]
    sources:
      LH28F320S5: "4.6, Figure 3"
      28F160S3/28F320S3: "1.2, 4.6"
      LH28F016SC: "4.5, Figure 3"
      LH28F400SU: "1.1, 3.0"
      LRS1329A: "5.1, 7"
    steps:
      - for:
          name: n
          from: 0
          to: blocks - 1
          steps:
            - program: {at: chip_block(n), data: 0x5AA5}
            - program: {at: chip_last(n), data: 0xA55A}
      # Each block is still intact when its turn comes, and so is the next one afterwards.
      - for:
          name: n
          from: 0
          to: blocks - 1
          steps:
            - read: {at: chip_block(n), expect: 0x5AA5}
            - read: {at: chip_last(n), expect: 0xA55A}
            - erase: chip_block(n)
            - read: {at: chip_block(n), expect: ones}
            - read: {at: chip_last(n), expect: ones}
            - program: {at: chip_last(n), data: 0x1234}
      - for:
          name: n
          from: 0
          to: blocks - 1
          steps:
            - read: {at: chip_last(n), expect: 0x1234}

  - id: small-blocks
    title: A parameter block or a boot block is erased on its own
    needs: [block-erase, boot-blocks]
    covers: [erase.one-block]
    sources: {LRS1329A: "5.1, 7"}
    steps:
      - program: {at: chip_last(first_parameter), data: 0x5AA5}
      - program: {at: chip_block(first_parameter + 1), data: 0}
      - program: {at: chip_last(first_parameter + 1), data: 0}
      - program: {at: chip_block(first_parameter + 2), data: 0xA55A}
      - program: {at: chip_block(first_boot), data: 0}
      - program: {at: chip_last(first_boot), data: 0}
      - program: {at: chip_block(first_boot + 1), data: 0x6996}
      - erase: chip_last(first_parameter + 1)
      - erase: chip_last(first_boot)
      - read: {at: chip_last(first_parameter), expect: 0x5AA5}
      - read: {at: chip_block(first_parameter + 1), expect: ones}
      - read: {at: chip_last(first_parameter + 1), expect: ones}
      - read: {at: chip_block(first_parameter + 2), expect: 0xA55A}
      - read: {at: chip_block(first_boot), expect: ones}
      - read: {at: chip_last(first_boot), expect: ones}
      - read: {at: chip_block(first_boot + 1), expect: 0x6996}

  - id: shows-status
    title: From the confirm on, reads give the status until the next command
    needs: [block-erase]
    covers: [erase.shows-status]
    sources:
      LH28F320S5: "4.6"
      28F160S3/28F320S3: "4.6"
      LH28F016SC: "4.5"
      LH28F400SU: "4.3, note 2"
      LRS1329A: "5.1, as in the LH28F016SC"
    steps:
      - write: {at: block(0), data: 0x20}
      - write: {at: block(0), data: 0xD0}
      - poll: erase
      - shows: {ready: 1, errors: 0, erase-suspended: 0, program-suspended: 0}
      - shows: {ready: 1, errors: 0, at: last(0)}
      - write: 0xFF
      - read: {at: block(0), expect: ones}

  - id: bad-confirm
    title: An erase setup without its confirm is a sequence error and erases nothing
    needs: [block-erase, program]
    covers: [erase.bad-confirm]
    sources: {LH28F320S5: "4.6", 28F160S3/28F320S3: "4.6", LH28F016SC: "4.5", LH28F400SU: "4.5", LRS1329A: "6"}
    steps:
      - program: {at: block(1), data: 0x1234}
      - write: {at: block(1), data: 0x20}
      - write: {at: block(1), data: 0xFF}
      - status: {ready: 1, erase-error: 1, program-error: 1, vpp-low: 0, protected: 0}
      - write: 0xFF
      - read: {at: block(1), expect: 0x1234}
      # Nor will a code that is one bit away from D0h do.
      - for:
          name: n
          from: 0
          to: 7
          steps:
            - write: {at: block(1), data: 0x20}
            - write: {at: block(1), data: 0xD0 ^ (1 << n)}
            - status: {ready: 1, erase-error: 1, program-error: 1}
            - write: 0xFF
            - read: {at: block(1), expect: 0x1234}

  - id: setup-anywhere
    title: The confirm's block is erased, wherever the setup was written
    needs: [block-erase, program, not first-cycle-address, not none]
    covers: [erase.setup-address]
    sources: {28F160S3/28F320S3: "Table 3", LH28F400SU: "4.3"}
    steps:
      # A query table does not promise this, so a part of which little else is known is left out.
      - program: {at: block(0), data: 0x1234}
      - program: {at: block(1), data: 0xEDCB}
      - write: {at: block(0), data: 0x20}
      - write: {at: block(1), data: 0xD0}
      - poll: erase
      - shows: {ready: 1, errors: 0}
      - write: 0xFF
      - read: {at: block(0), expect: 0x1234}
      - read: {at: block(1), expect: ones}

  - id: setup-in-block
    title: The setup and the confirm may go to different addresses of the block
    needs: [block-erase, program, first-cycle-address]
    covers: [erase.sets-ones]
    sources: {LH28F320S5: "Table 4", LH28F016SC: "Table 4", LRS1329A: "5.1"}
    steps:
      - program: {at: block(0), data: 0x1234}
      - write: {at: last(0), data: 0x20}
      - write: {at: block(0) + cell, data: 0xD0}
      - poll: erase
      - shows: {ready: 1, errors: 0}
      - write: 0xFF
      - read: {at: block(0), expect: ones}

  - id: low-vpp
    title: With Vpp low an erase sets SR.3 and SR.5 and changes nothing
    needs: [block-erase, program, not protect-commands]
    covers: [erase.low-vpp]
    sources: {LH28F320S5: "4.6", 28F160S3/28F320S3: "4.6", LH28F016SC: "4.5", LRS1329A: "5.3, 6"}
    steps:
      - program: {at: block(0), data: 0x1234}
      - pin: {VPP: low}
      - write: {at: block(0), data: 0x20}
      - write: {at: block(0), data: 0xD0}
      - poll: erase
      - shows: {ready: 1, erase-error: 1, program-error: 0, vpp-low: 1, protected: 0}
      - write: 0xFF
      - read: {at: block(0), expect: 0x1234}

  - id: low-vpp-flag
    title: With Vpp low an erase sets SR.3 and changes nothing
    needs: [block-erase, program, protect-commands]
    covers: [erase.low-vpp]
    sources: {LH28F400SU: "4.1, 4.5"}
    steps:
      - program: {at: block(0), data: 0x1234}
      - pin: {VPP: low}
      - write: {at: block(0), data: 0x20}
      - write: {at: block(0), data: 0xD0}
      - poll: erase
      - shows: {ready: 1, vpp-low: 1}
      - write: 0xFF
      - read: {at: block(0), expect: 0x1234}
