# Full Chip Erase (30h) and Erase All Unlocked Blocks (A7h).
format: 1
suite: chip-erase
cases:
  - id: all-blocks
    title: A full chip erase sets every block to ones
    needs: [chip-erase]
    covers: [chip-erase.all-blocks]
    sources: {LH28F320S5: "4.7", 28F160S3/28F320S3: "4.7"}
    steps:
      - for:
          name: n
          from: 0
          to: blocks - 1
          steps:
            - program: {at: chip_block(n), data: 0}
            - program: {at: chip_last(n), data: 0}
      - write: 0x30
      - write: 0xD0
      - poll: chip-erase
      - shows: {ready: 1, errors: 0}
      - write: 0xFF
      - for:
          name: n
          from: 0
          to: blocks - 1
          steps:
            - read: {at: chip_block(n), expect: ones}
            - read: {at: chip_last(n), expect: ones}

  - id: spares-locked
    title: With WP# low a full chip erase passes over a locked block and goes on to the next
    needs: [chip-erase, lock-bits-wp, wp]
    covers: [chip-erase.locks]
    sources: {LH28F320S5: "4.7, Table 13", 28F160S3/28F320S3: "4.7, Table 13"}
    steps:
      - program: {at: block(0), data: 0}
      - program: {at: block(1), data: 0x1234}
      - program: {at: last(1), data: 0xEDCB}
      - program: {at: block(2), data: 0}
      - lock: block(1)
      - pin: {WP: low}
      - write: 0x30
      - write: 0xD0
      - poll: chip-erase
      - write: 0xFF
      - read: {at: block(0), expect: ones}
      - read: {at: block(1), expect: 0x1234}
      - read: {at: last(1), expect: 0xEDCB}
      - read: {at: block(2), expect: ones}

  - id: overrides-locks
    title: With WP# high a full chip erase takes the locked blocks too
    needs: [chip-erase, lock-bits-wp]
    covers: [chip-erase.locks]
    sources: {LH28F320S5: "4.7, Table 13", 28F160S3/28F320S3: "4.7, Table 13"}
    steps:
      - program: {at: block(0), data: 0}
      - program: {at: block(1), data: 0}
      - lock: block(1)
      - write: 0x30
      - write: 0xD0
      - poll: chip-erase
      - shows: {ready: 1, errors: 0}
      - write: 0xFF
      - read: {at: block(0), expect: ones}
      - read: {at: block(1), expect: ones}

  - id: keeps-locks
    title: A full chip erase leaves the lock bits set
    needs: [chip-erase, lock-bits-wp]
    covers: [chip-erase.locks, protection.clear-locks]
    sources: {LH28F320S5: "4.13", 28F160S3/28F320S3: "4.14"}
    steps:
      - lock: block(1)
      - write: 0x30
      - write: 0xD0
      - poll: chip-erase
      - write: 0x90
      - read: {at: block(1) + offset(2), expect: 1, mask: 0x01}

  - id: bad-confirm
    title: 30h without its confirm is a sequence error and erases nothing
    needs: [chip-erase]
    covers: [chip-erase.bad-confirm]
    sources: {LH28F320S5: "4.7", 28F160S3/28F320S3: "4.7"}
    steps:
      - program: {at: block(0), data: 0x1234}
      - write: 0x30
      - write: 0xFF
      - status: {ready: 1, erase-error: 1, program-error: 1, vpp-low: 0, protected: 0}
      - write: 0xFF
      - read: {at: block(0), expect: 0x1234}

  - id: low-vpp
    title: With Vpp low a full chip erase sets SR.3 and SR.5 and changes nothing
    needs: [chip-erase]
    covers: [chip-erase.low-vpp]
    sources: {LH28F320S5: "4.7", 28F160S3/28F320S3: "4.7"}
    steps:
      - program: {at: block(0), data: 0x1234}
      - pin: {VPP: low}
      - write: 0x30
      - write: 0xD0
      - poll: chip-erase
      - shows: {ready: 1, erase-error: 1, program-error: 0, vpp-low: 1, protected: 0}
      - write: 0xFF
      - read: {at: block(0), expect: 0x1234}

  - id: no-suspend
    title: B0h does not suspend a full chip erase
    needs: [chip-erase, suspend]
    covers: [chip-erase.no-suspend]
    sources: {LH28F320S5: "4.7", 28F160S3/28F320S3: "4.7"}
    steps:
      - program: {at: last(1), data: 0}
      - write: 0x30
      - write: 0xD0
      - given: {status: {ready: 0}}
      - write: 0xB0
      - write: 0x70
      - poll: chip-erase
      - shows: {ready: 1, errors: 0, erase-suspended: 0, program-suspended: 0}
      - write: 0xFF
      - read: {at: last(1), expect: ones}

  - id: unlocked-all-blocks
    title: With no block locked, A7h sets every block to ones
    needs: [erase-unlocked]
    covers: [chip-erase.all-blocks]
    sources: {LH28F400SU: "4.4"}
    steps:
      - for:
          name: n
          from: 0
          to: blocks - 1
          steps:
            - program: {at: chip_block(n), data: 0}
            - program: {at: chip_last(n), data: 0}
      - write: 0xA7
      - write: 0xD0
      - poll: chip-erase
      - shows: {ready: 1, errors: 0}
      - write: 0xFF
      - for:
          name: n
          from: 0
          to: blocks - 1
          steps:
            - read: {at: chip_block(n), expect: ones}
            - read: {at: chip_last(n), expect: ones}

  - id: unlocked-after-reset
    title: A7h works straight after a reset and puts the stored lock bits into effect
    needs: [erase-unlocked]
    covers: [chip-erase.unlocked-only]
    sources: {LH28F400SU: "1.1, 5.1"}
    steps:
      - program: {at: block(0), data: 0}
      - program: {at: block(1), data: 0x1234}
      - lock: block(1)
      - reset: {}
      - write: 0xA7
      - write: 0xD0
      - poll: chip-erase
      - write: 0xFF
      - read: {at: block(0), expect: ones}
      - read: {at: block(1), expect: 0x1234}
      - write: {at: block(0), data: 0x40}
      - write: {at: block(0), data: 0x5AA5}
      - poll: program
      - write: {at: last(1), data: 0x40}
      - write: {at: last(1), data: 0x5AA5}
      - poll: program
      - write: 0xFF
      - read: {at: block(0), expect: 0x5AA5}
      - read: {at: last(1), expect: ones}

  - id: unlocked-bad-confirm
    title: A7h without its confirm is a sequence error and erases nothing
    needs: [erase-unlocked]
    covers: [chip-erase.bad-confirm]
    sources: {LH28F400SU: "Figure 5-7"}
    steps:
      - program: {at: block(0), data: 0x1234}
      - write: 0xA7
      - write: 0xFF
      - status: {ready: 1, erase-error: 1, program-error: 1, vpp-low: 0, protected: 0}
      - write: 0xFF
      - read: {at: block(0), expect: 0x1234}

  - id: unlocked-low-vpp
    title: With Vpp low A7h sets SR.3 and changes nothing
    needs: [erase-unlocked]
    covers: [chip-erase.low-vpp]
    sources: {LH28F400SU: "4.1, Figure 5-7"}
    steps:
      - program: {at: block(0), data: 0x1234}
      - pin: {VPP: low}
      - write: 0xA7
      - write: 0xD0
      - poll: chip-erase
      - shows: {ready: 1, vpp-low: 1}
      - write: 0xFF
      - read: {at: block(0), expect: 0x1234}
