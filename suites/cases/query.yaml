# The Common Flash Interface query, 98h.
format: 1
suite: query
cases:
  - id: identification
    title: The table opens with QRY, the command set and the address of the extended table
    needs: [query]
    covers: [query.identification]
    sources: {LH28F320S5: "4.5.2", 28F160S3/28F320S3: "4.2.4"}
    steps:
      - write: 0x98
      - read: {at: offset(0x10), expect: 0x51, mask: 0xFF}
      - read: {at: offset(0x11), expect: 0x52, mask: 0xFF}
      - read: {at: offset(0x12), expect: 0x59, mask: 0xFF}
      - for:
          name: n
          from: 0x13
          to: 0x1A
          steps:
            - read: {at: offset(n), expect: query(n), mask: 0xFF}

  - id: system-interface
    title: Offsets 1Bh to 26h give the supply ranges and the timeouts
    needs: [query]
    covers: [query.system-interface]
    sources: {LH28F320S5: "4.5.3", 28F160S3/28F320S3: "4.2.5"}
    steps:
      - write: 0x98
      - for:
          name: n
          from: 0x1B
          to: 0x26
          steps:
            - read: {at: offset(n), expect: query(n), mask: 0xFF}

  - id: geometry
    title: From 27h come the size, the interface, the buffer size and each erase region
    needs: [query]
    covers: [query.geometry]
    sources: {LH28F320S5: "4.5.4", 28F160S3/28F320S3: "4.2.6"}
    steps:
      - write: 0x98
      - for:
          name: n
          from: 0x27
          to: 0x2C + 4 * query(0x2C)
          steps:
            - read: {at: offset(n), expect: query(n), mask: 0xFF}

  - id: extended
    title: The extended table gives its version, the optional features and the best supplies
    needs: [query]
    covers: [query.extended]
    sources: {LH28F320S5: "4.5.5", 28F160S3/28F320S3: "4.2.7"}
    steps:
      - write: 0x98
      - for:
          name: n
          from: query(0x15) + (query(0x16) << 8)
          to: query(0x15) + (query(0x16) << 8) + 0x0D
          steps:
            - read: {at: offset(n), expect: query(n), mask: 0xFF}

  - id: upper-byte
    title: In x16 DQ8-15 are 00h throughout the table
    needs: [x16, query-upper-byte]
    covers: [query.layout]
    sources: {LH28F320S5: "4.5, Table 6", 28F160S3/28F320S3: "4.2.1"}
    steps:
      - write: 0x98
      - for:
          name: n
          from: 0x10
          to: 0x3E
          steps:
            - read: {at: offset(n), expect: 0, mask: 0xFF00}

  - id: odd-bytes
    title: In x8 each byte of the table is repeated at the odd address
    needs: [x8, both-widths, query]
    covers: [query.layout]
    sources: {LH28F320S5: "4.5, Table 6", 28F160S3/28F320S3: "4.2.1"}
    steps:
      - write: 0x98
      - for:
          name: n
          from: 0x10
          to: 0x3E
          steps:
            - read: {at: offset(n) + 1, expect: query(n), mask: 0xFF}

  - id: first-offsets
    title: Offsets 0 and 1 give the identifier codes or 00h
    needs: [query]
    covers: [query.first-offsets]
    sources: {LH28F320S5: "4.5", 28F160S3/28F320S3: "4.2.2, Table 6"}
    steps:
      - write: 0x98
      - read: {at: offset(0), expect: [0, manufacturer], mask: 0xFF}
      - read: {at: offset(1), expect: [0, device], mask: 0xFF}

  - id: mode-lasts
    title: 98h is taken at any address and lasts until FFh brings the array back
    needs: [query]
    covers: [query.mode-lasts, read.command-address]
    sources: {LH28F320S5: "3.1, 4.5", 28F160S3/28F320S3: "3.1, 4.2"}
    steps:
      - read: {at: offset(0x10), save: contents}
      - write: {at: last(1), data: 0x98}
      - read: {at: offset(0x12), expect: 0x59, mask: 0xFF}
      - read: {at: offset(0x10), expect: 0x51, mask: 0xFF}
      - read: {at: offset(0x12), expect: 0x59, mask: 0xFF}
      - write: 0xFF
      - read: {at: offset(0x10), expect: contents}

  - id: any-address
    title: 98h is taken at any address, and FFh then brings the array back
    needs: [query]
    covers: [query.mode-lasts, read.command-address]
    sources: {LH28F320S5: "Table 4", 28F160S3/28F320S3: "Table 3"}
    steps:
      # By way of the status, so that a chip which is stuck in query mode cannot pass.
      - write: 0x70
      - write: 0xFF
      - read: {at: offset(0x10), save: first}
      - read: {at: offset(0x11), save: second}
      - write: {at: chip_last(blocks - 1), data: 0x98}
      - read: {at: offset(0x10), expect: 0x51, mask: 0xFF}
      - write: 0xFF
      - read: {at: offset(0x10), expect: first}
      - read: {at: offset(0x11), expect: second}

  - id: ends-on-other-commands
    title: 70h and 90h end query mode with no FFh before them
    needs: [query, read-identifier, read-status]
    covers: [query.mode-lasts]
    sources: {LH28F320S5: "3.1, 4.5", 28F160S3/28F320S3: "3.1, 4.2"}
    steps:
      - write: 0x98
      - write: 0x70
      - shows: {ready: 1, errors: 0, at: offset(0x10)}
      - write: 0x98
      - read: {at: offset(0x10), expect: 0x51, mask: 0xFF}
      - write: 0x90
      - read: {at: offset(0), expect: manufacturer, mask: 0xFF}
      - write: 0x98
      - read: {at: offset(0x10), expect: 0x51, mask: 0xFF}

  - id: low-vpp
    title: The table can be read with Vpp low
    needs: [query]
    covers: [read.any-vpp]
    sources: {LH28F320S5: "3.1", 28F160S3/28F320S3: "3.1"}
    steps:
      - pin: {VPP: low}
      - write: 0x98
      - read: {at: offset(0x10), expect: 0x51, mask: 0xFF}
      - read: {at: offset(0x11), expect: 0x52, mask: 0xFF}
      - read: {at: offset(0x12), expect: 0x59, mask: 0xFF}

  - id: block-lock
    title: Offset 2 of each block shows its lock bit in query mode too
    needs: [query, block-erase-status, set-lock]
    covers: [query.block-status]
    sources: {LH28F320S5: "4.5.1", 28F160S3/28F320S3: "4.2.3"}
    steps:
      - lock: block(1)
      - write: 0x98
      - read: {at: block(0) + offset(2), expect: 0, mask: 0x03}
      - read: {at: block(1) + offset(2), expect: 0x01, mask: 0x03}
