# The SRAM die of a stacked chip.
format: 1
suite: sram
cases:
  - id: data-lines
    title: A byte can be overwritten at will, with each bit alone at 1 and alone at 0
    needs: [sram]
    covers: [sram.stores]
    sources: {LRS1329A: "1, 3"}
    steps:
      - for:
          name: n
          from: 0
          to: 7
          steps:
            - sram-write: {at: 0, data: 1 << n}
            - sram-write: {at: sram_size - 1, data: 0xFF ^ (1 << n)}
            - sram-read: {at: 0, expect: 1 << n}
            - sram-read: {at: sram_size - 1, expect: 0xFF ^ (1 << n)}
            - sram-write: {at: 0, data: 0xFF ^ (1 << n)}
            - sram-write: {at: sram_size - 1, data: 1 << n}
            - sram-read: {at: 0, expect: 0xFF ^ (1 << n)}
            - sram-read: {at: sram_size - 1, expect: 1 << n}

  - id: address-lines
    title: Each address line selects a different byte
    needs: [sram]
    covers: [sram.stores]
    sources: {LRS1329A: "1, 3"}
    steps:
      # The mask folds lines that the SRAM lacks onto address 0, and their data is then 0.
      - sram-write: {at: 0, data: 0}
      - for:
          name: n
          from: 0
          to: 23
          steps:
            - sram-write: {at: (1 << n) & (sram_size - 1), data: (n + 1) * (((sram_size - 1) >> n) & 1)}
      - sram-read: {at: 0, expect: 0}
      - for:
          name: n
          from: 0
          to: 23
          steps:
            - sram-read: {at: (1 << n) & (sram_size - 1), expect: (n + 1) * (((sram_size - 1) >> n) & 1)}

  - id: apart-from-flash
    title: Neither die takes the other's write cycles
    needs: [sram, program]
    covers: [sram.independent]
    sources: {LRS1329A: "3"}
    steps:
      # Which SRAM byte shares its pins with a flash cell depends on the width, so both are watched.
      - sram-write: {at: block(0) & (sram_size - 1), data: 0xC3}
      - sram-write: {at: (block(0) >> 1) & (sram_size - 1), data: 0xC3}
      - program: {at: block(0), data: 0x1234}
      - sram-read: {at: block(0) & (sram_size - 1), expect: 0xC3}
      - sram-read: {at: (block(0) >> 1) & (sram_size - 1), expect: 0xC3}
      - sram-write: {at: 1, data: 0x70}
      - read: {at: block(0), expect: 0x1234}
      - write: {at: last(0), data: 0x40}
      - sram-write: {at: 1, data: 0x00}
      - write: {at: last(0), data: 0xEDCB}
      - poll: program
      - shows: {ready: 1, errors: 0}
      - write: 0xFF
      - read: {at: last(0), expect: 0xEDCB}
      - sram-read: {at: 1, expect: 0x00}

  - id: while-flash-busy
    title: The SRAM can be written and read during a flash erase
    needs: [sram, block-erase]
    covers: [sram.independent]
    sources: {LRS1329A: "3"}
    steps:
      - program: {at: block(0), data: 0}
      - sram-write: {at: 0x55, data: 0xA5}
      - write: {at: block(0), data: 0x20}
      - write: {at: block(0), data: 0xD0}
      - while-busy:
          - sram-write: {at: 0xAA, data: 0xB0}
          - sram-read: {at: 0x55, expect: 0xA5}
          - sram-read: {at: 0xAA, expect: 0xB0}
      - poll: erase
      - shows: {ready: 1, errors: 0, erase-suspended: 0}
      - write: 0xFF
      - read: {at: block(0), expect: ones}
      - sram-read: {at: 0x55, expect: 0xA5}
      - sram-read: {at: 0xAA, expect: 0xB0}

  - id: while-flash-in-reset
    title: The SRAM works and keeps its data while the flash is in reset
    needs: [sram]
    covers: [sram.independent]
    sources: {LRS1329A: "3"}
    steps:
      - sram-write: {at: 0x55, data: 0xA5}
      - sram-write: {at: 0xAA, data: 0xC3}
      - pin: {RP: low}
      - sram-read: {at: 0x55, expect: 0xA5}
      - sram-write: {at: 0xAA, data: 0x3C}
      - sram-read: {at: 0xAA, expect: 0x3C}
      - pin: {RP: high}
      - sram-read: {at: 0x55, expect: 0xA5}
      - sram-read: {at: 0xAA, expect: 0x3C}
