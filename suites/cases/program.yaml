# Programming one cell (40h, 10h) or two bytes (FBh).
format: 1
suite: program
cases:
  - id: one-cell
    title: A program changes the addressed cell and neither of its neighbours
    needs: [program]
    covers: [program.writes-cell]
    sources: {LH28F320S5: "4.8", 28F160S3/28F320S3: "4.9", LH28F016SC: "4.6", LH28F400SU: "4.3", LRS1329A: "5.1"}
    steps:
      - program: {at: block(0) + 5 * cell, data: 0x1234}
      - read: {at: block(0) + 5 * cell, expect: 0x1234}
      - read: {at: block(0) + 4 * cell, expect: ones}
      - read: {at: block(0) + 6 * cell, expect: ones}
      - program: {at: last(0), data: 0xEDCB}
      - program: {at: block(1), data: 0x5AA5}
      - read: {at: last(0) - cell, expect: ones}
      - read: {at: last(0), expect: 0xEDCB}
      - read: {at: block(1), expect: 0x5AA5}
      - read: {at: block(1) + cell, expect: ones}
      - read: {at: block(0), expect: ones}
      - read: {at: last(1), expect: ones}

  - id: data-lines
    title: Each data line can carry the only 0 and the only 1 of a cell
    needs: [program]
    covers: [program.writes-cell]
    sources: {LH28F320S5: "4.8", 28F160S3/28F320S3: "4.9", LH28F016SC: "4.6", LH28F400SU: "4.3", LRS1329A: "5.1"}
    steps:
      - for:
          name: n
          from: 0
          to: 8 * cell - 1
          steps:
            - program: {at: block(0) + 2 * n * cell, data: 1 << n}
            - program: {at: block(0) + (2 * n + 1) * cell, data: ones ^ (1 << n)}
      - for:
          name: n
          from: 0
          to: 8 * cell - 1
          steps:
            - read: {at: block(0) + 2 * n * cell, expect: 1 << n}
            - read: {at: block(0) + (2 * n + 1) * cell, expect: ones ^ (1 << n)}

  - id: shows-status
    title: From the data cycle on, reads give the status until the next command
    needs: [program]
    covers: [program.shows-status]
    sources:
      LH28F320S5: "4.8"
      28F160S3/28F320S3: "4.9"
      LH28F016SC: "4.6"
      LH28F400SU: "4.3, note 2"
      LRS1329A: "5.1, as in the LH28F016SC"
    steps:
      - write: {at: block(0), data: 0x40}
      - write: {at: block(0), data: 0x1234}
      - poll: program
      - shows: {ready: 1, errors: 0, erase-suspended: 0, program-suspended: 0}
      - shows: {ready: 1, errors: 0, at: last(0)}
      - write: 0xFF
      - read: {at: block(0), expect: 0x1234}

  - id: alternate-setup
    title: 10h sets up a program just as 40h does
    needs: [program]
    covers: [program.alternate-setup]
    sources: {LH28F320S5: "4.8", 28F160S3/28F320S3: "4.9", LH28F016SC: "4.6", LH28F400SU: "4.3", LRS1329A: "5.1"}
    steps:
      - write: {at: block(0) + cell, data: 0x10}
      - write: {at: block(0) + cell, data: 0xA65C}
      - poll: program
      - shows: {ready: 1, errors: 0}
      - write: 0xFF
      - read: {at: block(0) + cell, expect: 0xA65C}
      - read: {at: block(0), expect: ones}

  - id: data-is-no-command
    title: The second cycle is data even when it equals a command code
    needs: [program]
    covers: [program.writes-cell]
    sources: {LH28F320S5: "4.8", 28F160S3/28F320S3: "4.9", LH28F016SC: "4.6", LH28F400SU: "4.3", LRS1329A: "5.1"}
    steps:
      - for:
          name: n
          from: 0x00
          to: 0xF8
          by: 8
          steps:
            - program: {at: block(0) + n, data: n}
      - write: {at: last(0), data: 0x40}
      - write: {at: last(0), data: 0x00FF}
      - poll: program
      - shows: {ready: 1, errors: 0}
      - write: 0xFF
      - read: {at: last(0), expect: 0x00FF}
      - for:
          name: n
          from: 0x00
          to: 0xF8
          by: 8
          steps:
            - read: {at: block(0) + n, expect: n}

  - id: only-clears-bits
    title: Programming only clears bits, so a 1 written over a 0 leaves the 0 and is no error
    needs: [program]
    covers: [program.only-clears-bits]
    sources: {LH28F320S5: "4.8", 28F160S3/28F320S3: "4.9", LH28F016SC: "4.6", LH28F400SU: "5.1", LRS1329A: "17.3"}
    steps:
      # No bit is programmed to 0 twice, which some parts forbid.
      - program: {at: block(0), data: 0x5555}
      - program: {at: block(0), data: 0xAAAA}
      - read: {at: block(0), expect: 0}
      - program: {at: block(0) + cell, data: 0xAAAA}
      - program: {at: block(0) + cell, data: 0x7D7D}
      - read: {at: block(0) + cell, expect: 0x2828}
      - program: {at: block(0), data: ones}
      - read: {at: block(0), expect: 0}

  - id: setup-anywhere
    title: The data cycle's address is programmed, wherever the setup was written
    needs: [program, not first-cycle-address]
    covers: [program.setup-address]
    sources: {28F160S3/28F320S3: "Table 3", LH28F400SU: "4.3"}
    steps:
      - write: {at: block(0), data: 0x40}
      - write: {at: block(1) + cell, data: 0x1234}
      - poll: program
      - shows: {ready: 1, errors: 0}
      - write: 0xFF
      - read: {at: block(1) + cell, expect: 0x1234}
      - read: {at: block(0), expect: ones}
      - read: {at: block(0) + cell, expect: ones}
      - read: {at: block(1), expect: ones}

  - id: low-vpp
    title: With Vpp low a program sets SR.3 and SR.4 and changes nothing
    needs: [program, not protect-commands]
    covers: [program.low-vpp]
    sources: {LH28F320S5: "4.8", 28F160S3/28F320S3: "4.9", LH28F016SC: "4.6", LRS1329A: "5.3, 6"}
    steps:
      - pin: {VPP: low}
      - write: {at: block(0), data: 0x40}
      - write: {at: block(0), data: 0x1234}
      - poll: program
      - shows: {ready: 1, erase-error: 0, program-error: 1, vpp-low: 1, protected: 0}
      - write: 0xFF
      - read: {at: block(0), expect: ones}

  - id: low-vpp-flag
    title: With Vpp low a program sets SR.3 and changes nothing
    needs: [program, protect-commands]
    covers: [program.low-vpp]
    sources: {LH28F400SU: "4.1, 4.5"}
    steps:
      - pin: {VPP: low}
      - write: {at: block(0), data: 0x40}
      - write: {at: block(0), data: 0x1234}
      - poll: program
      - shows: {ready: 1, vpp-low: 1}
      - write: 0xFF
      - read: {at: block(0), expect: ones}

  - id: two-bytes
    title: A two-byte write programs both bytes of a word, in either order
    needs: [x8, two-byte-write]
    covers: [program.two-bytes]
    sources: {LH28F400SU: "4.4, note 5"}
    steps:
      - write: 0xFB
      - write: {at: block(0) + 2, data: 0x5A}
      - write: {at: block(0) + 3, data: 0xA5}
      - poll: two-byte-write
      - shows: {ready: 1, errors: 0}
      - write: 0xFB
      - write: {at: block(0) + 7, data: 0x3C}
      - write: {at: block(0) + 6, data: 0xC3}
      - poll: two-byte-write
      - shows: {ready: 1, errors: 0}
      - write: 0xFF
      - read: {at: block(0) + 1, expect: ones}
      - read: {at: block(0) + 2, expect: 0x5A}
      - read: {at: block(0) + 3, expect: 0xA5}
      - read: {at: block(0) + 4, expect: ones}
      - read: {at: block(0) + 5, expect: ones}
      - read: {at: block(0) + 6, expect: 0xC3}
      - read: {at: block(0) + 7, expect: 0x3C}
      - read: {at: block(0) + 8, expect: ones}

  - id: two-bytes-addresses
    title: A two-byte write takes the byte order from its second cycle and the word from its third
    needs: [x8, two-byte-write]
    covers: [program.two-bytes]
    sources: {LH28F400SU: "4.4, note 5"}
    steps:
      - write: 0xFB
      - write: {at: block(0) + 1, data: 0x12}
      - write: {at: block(0) + 0x21, data: 0xED}
      - poll: two-byte-write
      - shows: {ready: 1, errors: 0}
      - write: 0xFF
      - read: {at: block(0) + 0x20, expect: 0xED}
      - read: {at: block(0) + 0x21, expect: 0x12}
      - read: {at: block(0), expect: ones}
      - read: {at: block(0) + 1, expect: ones}

  - id: two-bytes-only-clear-bits
    title: A two-byte write only clears bits, and a 1 over a 0 is no error
    needs: [x8, two-byte-write]
    covers: [program.two-bytes, program.only-clears-bits]
    sources: {LH28F400SU: "4.4, 5.1"}
    steps:
      - program: {at: block(0), data: 0x55}
      - program: {at: block(0) + 1, data: 0xAA}
      - write: 0xFB
      - write: {at: block(0), data: 0xAA}
      - write: {at: block(0) + 1, data: 0x7D}
      - poll: two-byte-write
      - shows: {ready: 1, errors: 0}
      - write: 0xFF
      - read: {at: block(0), expect: 0}
      - read: {at: block(0) + 1, expect: 0x28}

  - id: two-bytes-low-vpp
    title: With Vpp low a two-byte write sets SR.3 and changes nothing
    needs: [x8, two-byte-write]
    covers: [program.low-vpp]
    sources: {LH28F400SU: "4.1, 4.5"}
    steps:
      - pin: {VPP: low}
      - write: 0xFB
      - write: {at: block(0), data: 0x5A}
      - write: {at: block(0) + 1, data: 0xA5}
      - poll: two-byte-write
      - shows: {ready: 1, vpp-low: 1}
      - write: 0xFF
      - read: {at: block(0), expect: ones}
      - read: {at: block(0) + 1, expect: ones}
