# The Read Identifier command, 90h.
format: 1
suite: identifier
cases:
  - id: manufacturer
    title: Offset 0 gives the manufacturer code
    needs: [read-identifier]
    covers: [identifier.codes]
    sources:
      LH28F320S5: "4.2, Table 5"
      28F160S3/28F320S3: "4.3, Table 12"
      LH28F016SC: "4.2, Table 5"
      LH28F400SU: "4.1, 4.2"
      LRS1329A: "5.2"
    steps:
      - write: 0x90
      - read: {at: offset(0), expect: manufacturer, mask: 0xFF}

  - id: device
    title: Offset 1 gives the device code
    needs: [read-identifier]
    covers: [identifier.codes]
    sources:
      LH28F320S5: "4.2, Table 5"
      28F160S3/28F320S3: "4.3, Table 12"
      LH28F016SC: "4.2, Table 5"
      LH28F400SU: "4.1, 4.2"
      LRS1329A: "5.2"
    steps:
      - write: 0x90
      - read: {at: offset(1), expect: device, mask: 0xFF}

  - id: upper-byte
    title: In x16 the codes fill the whole word
    needs: [x16, upper-byte]
    covers: [identifier.upper-byte]
    sources: {LH28F400SU: "4.1"}
    steps:
      - write: 0x90
      - read: {at: offset(0), expect: manufacturer}
      - read: {at: offset(1), expect: device}

  - id: odd-bytes
    title: In x8 the odd byte of each word repeats the code
    needs: [x8, both-widths, query]
    covers: [identifier.either-byte]
    sources: {LH28F320S5: "Table 5", 28F160S3/28F320S3: "Table 12, note 2"}
    steps:
      - write: 0x90
      - read: {at: offset(0) + 1, expect: manufacturer, mask: 0xFF}
      - read: {at: offset(1) + 1, expect: device, mask: 0xFF}

  - id: mode-lasts
    title: The codes can be read again and in any order until FFh brings the array back
    needs: [read-identifier]
    covers: [identifier.mode-lasts]
    sources: {LH28F320S5: "4.2", 28F160S3/28F320S3: "4.3", LH28F016SC: "4.2", LH28F400SU: "4.3", LRS1329A: "5.1, as in the LH28F016SC"}
    steps:
      - read: {at: offset(0), save: first}
      - read: {at: offset(1), save: second}
      - write: 0x90
      - read: {at: offset(1), save: model}
      - read: {at: offset(0), save: maker}
      - for:
          name: n
          from: 1
          to: 4
          steps:
            - read: {at: offset(1), expect: model, mask: 0xFF}
            - read: {at: offset(0), expect: maker, mask: 0xFF}
      - write: 0xFF
      - read: {at: offset(0), expect: first}
      - read: {at: offset(1), expect: second}

  - id: to-and-from-status
    title: 70h and 90h replace each other with no FFh between them
    needs: [read-identifier, read-status]
    covers: [identifier.mode-lasts, status.read]
    sources: {LH28F320S5: "4.2", 28F160S3/28F320S3: "4.3", LH28F016SC: "4.2", LH28F400SU: "4.3", LRS1329A: "5.1, as in the LH28F016SC"}
    steps:
      - write: 0x90
      - read: {at: offset(0), save: code}
      - write: 0x70
      - shows: {ready: 1, errors: 0, at: offset(0)}
      - write: 0x90
      - read: {at: offset(0), expect: code, mask: 0xFF}

  - id: block-lock
    title: In x8 a block's lock bit shows in both bytes of its word
    needs: [set-lock, both-widths, x8, query]
    covers: [identifier.either-byte, identifier.block-lock]
    sources: {LH28F320S5: "Table 5", 28F160S3/28F320S3: "Table 12, note 2"}
    steps:
      - lock: block(1)
      - write: 0x90
      - read: {at: block(0) + offset(2), expect: 0, mask: 0x01}
      - read: {at: block(0) + offset(2) + 1, expect: 0, mask: 0x01}
      - read: {at: block(1) + offset(2), expect: 1, mask: 0x01}
      - read: {at: block(1) + offset(2) + 1, expect: 1, mask: 0x01}

  - id: erase-status
    title: A block's erase-status bit is set by an erase that was cut short and cleared by one that finishes
    needs: [block-erase-status, suspend]
    covers: [identifier.erase-status, query.block-status]
    sources: {LH28F320S5: "4.2, 4.5.1", 28F160S3/28F320S3: "4.2.3, 4.3"}
    steps:
      # Suspending first proves that the erase is unfinished when the reset comes.
      - program: {at: block(1), data: 0x1234}
      - write: {at: block(1), data: 0x20}
      - write: {at: block(1), data: 0xD0}
      - write: 0xB0
      - write: 0x70
      - poll: erase-suspend
      - given: {status: {ready: 1, erase-suspended: 1}}
      - reset: {}
      - write: 0x90
      - read: {at: block(1) + offset(2), expect: 0x02, mask: 0x03}
      - read: {at: block(0) + offset(2), expect: 0, mask: 0x03}
      - write: 0xFF
      # Neither another block's erase nor another reset clears it.
      - erase: block(0)
      - reset: {}
      - write: 0x98
      - read: {at: block(1) + offset(2), expect: 0x02, mask: 0x03}
      - read: {at: block(0) + offset(2), expect: 0, mask: 0x03}
      - write: 0xFF
      - erase: block(1)
      - write: 0x90
      - read: {at: block(1) + offset(2), expect: 0, mask: 0x03}
      - write: 0xFF
      - write: 0x98
      - read: {at: block(1) + offset(2), expect: 0, mask: 0x03}
