# Read-array mode, addressing and the bus width.
format: 1
suite: read
cases:
  - id: after-status
    title: FFh returns from the status register to the array
    needs: [read-array, read-status]
    covers: [read.array, status.read]
    sources: {LH28F320S5: "4.1", 28F160S3/28F320S3: "4.1", LH28F016SC: "4.1", LH28F400SU: "4.3", LRS1329A: "5.1"}
    steps:
      - read: {at: block(0), save: first}
      - read: {at: last(1), save: final}
      - read: {at: block(0), expect: first}
      - write: 0x70
      - write: 0xFF
      - read: {at: block(0), expect: first}
      - read: {at: last(1), expect: final}

  - id: commands-at-any-address
    title: The read-mode commands are taken at any address
    needs: [read-array, read-identifier, read-status]
    covers: [read.command-address]
    sources: {LH28F320S5: "Table 4", 28F160S3/28F320S3: "Table 3", LH28F016SC: "Table 4", LH28F400SU: "4.3", LRS1329A: "5.1"}
    steps:
      - read: {at: offset(0), save: contents}
      - for:
          name: n
          from: 0
          to: 1
          steps:
            - write: {at: chip_last(n * (blocks - 1)), data: 0x90}
            - read: {at: offset(0), expect: manufacturer, mask: 0xFF}
            - write: {at: chip_last(n * (blocks - 1)), data: 0xFF}
            - read: {at: offset(0), expect: contents}
            - write: {at: chip_last(n * (blocks - 1)), data: 0x70}
            - shows: {ready: 1, errors: 0}
            - write: {at: chip_last(n * (blocks - 1)), data: 0xFF}
            - read: {at: offset(0), expect: contents}

  - id: upper-command-byte
    title: DQ8-15 play no part in a command
    needs: [x16, both-widths, read-identifier, read-status]
    covers: [read.command-byte]
    sources: {LH28F320S5: "Table 2", 28F160S3/28F320S3: "Table 3, note 4", LH28F400SU: "2.1", LRS1329A: "5.1"}
    steps:
      - read: {at: offset(0), save: contents}
      - write: 0xFF90
      - read: {at: offset(0), expect: manufacturer, mask: 0xFF}
      - write: 0x70FF
      - read: {at: offset(0), expect: contents}
      - write: 0x9070
      - shows: {ready: 1, errors: 0}
      - write: 0xFFFF
      - read: {at: offset(0), expect: contents}

  - id: upper-confirm-byte
    title: DQ8-15 play no part in a setup or a confirm
    needs: [x16, both-widths, program, block-erase]
    covers: [read.command-byte]
    sources: {LH28F320S5: "Table 2", 28F160S3/28F320S3: "Table 3, note 4", LH28F400SU: "2.1", LRS1329A: "5.1"}
    steps:
      - program: {at: block(0), data: 0x1234}
      - write: {at: block(0), data: 0xFF20}
      - write: {at: block(0), data: 0x20D0}
      - poll: erase
      - shows: {ready: 1, errors: 0}
      - write: 0xFF
      - read: {at: block(0), expect: ones}

  - id: low-vpp
    title: The array and the identifier read the same with Vpp low
    needs: [read-array, read-identifier]
    covers: [read.any-vpp]
    sources: {LH28F320S5: "3.1", 28F160S3/28F320S3: "3.1", LH28F016SC: "3.1", LH28F400SU: "6.4", LRS1329A: "3, 11"}
    steps:
      - read: {at: offset(0), save: contents}
      - write: 0x90
      - read: {at: offset(0), save: code}
      - write: 0xFF
      - pin: {VPP: low}
      - read: {at: offset(0), expect: contents}
      - write: 0x90
      - read: {at: offset(0), expect: code, mask: 0xFF}
      - write: 0xFF
      - read: {at: offset(0), expect: contents}

  - id: at-vhh
    title: Every read mode works with RP# at VHH
    needs: [vhh, read-identifier, read-status]
    covers: [read.at-vhh]
    sources: {LH28F016SC: "3.1", LRS1329A: "2"}
    steps:
      - read: {at: offset(0), save: contents}
      - pin: {RP: vhh}
      - read: {at: offset(0), expect: contents}
      - write: 0x90
      - read: {at: offset(0), expect: manufacturer, mask: 0xFF}
      - status: {ready: 1, errors: 0}
      - write: 0xFF
      - read: {at: offset(0), expect: contents}

  - id: address-lines
    title: Each address line within a block selects a different cell
    needs: [program]
    covers: [read.addressing]
    sources:
      LH28F320S5: "Table 2, Figure 3"
      28F160S3/28F320S3: "Table 1, 1.2"
      LH28F016SC: "Table 2, Figure 3"
      LH28F400SU: "2.1, 3.0"
      LRS1329A: "2, 7"
    steps:
      # The mask folds lines that the block lacks onto its first cell, and their data is then all ones.
      - for:
          name: n
          from: 0
          to: 17
          steps:
            - program: {at: block(0) + ((1 << n) & (last(0) - block(0))), data: ones - (n + 1) * (((last(0) - block(0)) >> n) & 1)}
      - read: {at: block(0), expect: ones}
      - for:
          name: n
          from: 0
          to: 17
          steps:
            - read: {at: block(0) + ((1 << n) & (last(0) - block(0))), expect: ones - (n + 1) * (((last(0) - block(0)) >> n) & 1)}

  - id: block-lines
    title: No two blocks of the chip share their cells
    needs: [program]
    covers: [read.addressing]
    sources:
      LH28F320S5: "Table 2, Figure 3"
      28F160S3/28F320S3: "Table 1, 1.2"
      LH28F016SC: "Table 2, Figure 3"
      LH28F400SU: "2.1, 3.0"
      LRS1329A: "2, 7"
    steps:
      - for:
          name: n
          from: 0
          to: blocks - 1
          steps:
            - program: {at: chip_block(n), data: 0x5A00 + n}
            - program: {at: chip_last(n), data: 0xA5FE - n}
      - for:
          name: n
          from: 0
          to: blocks - 1
          steps:
            - read: {at: chip_block(n), expect: 0x5A00 + n}
            - read: {at: chip_last(n), expect: 0xA5FE - n}

  - id: byte-order
    title: In x8 a word's low byte is at its even address and its high byte at the odd one
    needs: [x16, both-widths, program]
    covers: [read.byte-order]
    sources: {LH28F320S5: "Table 2", 28F160S3/28F320S3: "1.2", LH28F400SU: "2.1", LRS1329A: "2, 7"}
    steps:
      - program: {at: block(0), data: 0x12ED}
      - pin: {BYTE: low}
      - read: {at: block(0), expect: 0xED}
      - read: {at: block(0) + 1, expect: 0x12}
      - program: {at: block(0) + 2, data: 0xA6}
      - program: {at: block(0) + 5, data: 0x59}
      - pin: {BYTE: high}
      - read: {at: block(0), expect: 0x12ED}
      - read: {at: block(0) + 2, expect: 0xFFA6}
      - read: {at: block(0) + 4, expect: 0x59FF}

  - id: refused-while-busy
    title: A busy chip ignores FFh and goes on giving its status
    needs: [block-erase, not protect-commands]
    covers: [read.not-while-busy]
    sources: {LH28F320S5: "4.1", 28F160S3/28F320S3: "4.1", LH28F016SC: "4.1", LRS1329A: "5.1, as in the LH28F016SC"}
    steps:
      - program: {at: block(1), data: 0x1234}
      - write: {at: block(1), data: 0x20}
      - write: {at: block(1), data: 0xD0}
      - while-busy:
          # Block 0 is erased, so array data would look like a ready chip.
          - write: 0xFF
          - shows: {ready: 0, at: block(0)}
      - poll: erase
      - shows: {ready: 1, errors: 0}
      - write: 0xFF
      - read: {at: block(1), expect: ones}

  - id: refused-while-programming
    title: A chip that is programming ignores FFh too
    needs: [program, not protect-commands]
    covers: [read.not-while-busy]
    sources: {LH28F320S5: "4.1", 28F160S3/28F320S3: "4.1", LH28F016SC: "4.1", LRS1329A: "5.1, as in the LH28F016SC"}
    steps:
      - write: {at: block(0), data: 0x40}
      - write: {at: block(0), data: 0x1234}
      - while-busy:
          - write: 0xFF
          - shows: {ready: 0, at: last(0)}
      - poll: program
      - shows: {ready: 1, errors: 0}
      - write: 0xFF
      - read: {at: block(0), expect: 0x1234}
