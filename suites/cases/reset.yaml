# Reset and deep power-down by RP#.
# Nothing is asserted of the cells that an aborted operation was changing.
format: 1
suite: reset
cases:
  - id: to-read-array
    title: A reset ends identifier mode and status mode, and leaves a status of 80h
    needs: [read-identifier, read-status]
    covers: [reset.read-array, reset.status]
    sources: {LH28F320S5: "3.4", 28F160S3/28F320S3: "3.4", LH28F016SC: "3.4", LH28F400SU: "2.1", LRS1329A: "5.1, as in the LH28F016SC"}
    steps:
      - read: {at: offset(0), save: contents}
      - write: 0x90
      - reset: {}
      - read: {at: offset(0), expect: contents}
      - write: 0x70
      - reset: {}
      - read: {at: offset(0), expect: contents}
      - status: {ready: 1, errors: 0, erase-suspended: 0, program-suspended: 0}

  - id: ends-query
    title: A reset ends query mode
    needs: [query]
    covers: [reset.read-array]
    sources: {LH28F320S5: "3.4", 28F160S3/28F320S3: "3.4"}
    steps:
      - read: {at: offset(0x10), save: contents}
      - write: 0x98
      - reset: {}
      - read: {at: offset(0x10), expect: contents}

  - id: clears-errors
    title: A reset clears the error bits
    needs: [program, block-erase]
    covers: [reset.status]
    sources: {LH28F320S5: "3.4", 28F160S3/28F320S3: "3.4", LH28F016SC: "3.4", LH28F400SU: "2.1", LRS1329A: "12.7, as in the LH28F016SC"}
    steps:
      - pin: {VPP: low}
      - write: {at: block(0), data: 0x40}
      - write: {at: block(0), data: 0x1234}
      - poll: program
      - pin: {VPP: high}
      - write: 0x20
      - write: 0xFF
      - given: {status: {erase-error: 1, program-error: 1, vpp-low: 1}}
      - reset: {}
      - status: {ready: 1, errors: 0, erase-suspended: 0, program-suspended: 0}

  - id: clears-protected
    title: A reset clears the SR.1 from a block that WP# guards
    needs: [protected-bit, lock-bits-wp, wp]
    covers: [reset.status]
    sources: {LH28F320S5: "3.4", 28F160S3/28F320S3: "3.4"}
    steps:
      - lock: block(1)
      - pin: {WP: low}
      - write: {at: block(1), data: 0x40}
      - write: {at: block(1), data: 0x1234}
      - poll: program
      - given: {status: {protected: 1}}
      - reset: {}
      - status: {ready: 1, errors: 0, erase-suspended: 0, program-suspended: 0}

  - id: clears-lock-protected
    title: A reset clears the SR.1 from a locked block
    needs: [protected-bit, master-lock]
    covers: [reset.status]
    sources: {LH28F016SC: "3.4"}
    steps:
      - lock: block(1)
      - write: {at: block(1), data: 0x40}
      - write: {at: block(1), data: 0x1234}
      - poll: program
      - given: {status: {protected: 1}}
      - reset: {}
      - status: {ready: 1, errors: 0, erase-suspended: 0, program-suspended: 0}

  - id: clears-boot-protected
    title: A reset clears the SR.1 from a boot block
    needs: [protected-bit, boot-blocks, wp]
    covers: [reset.status]
    sources: {LRS1329A: "12.7, as in the LH28F016SC"}
    steps:
      - pin: {WP: low}
      - write: {at: chip_block(first_boot), data: 0x40}
      - write: {at: chip_block(first_boot), data: 0x1234}
      - poll: program
      - given: {status: {protected: 1}}
      - reset: {}
      - status: {ready: 1, errors: 0, erase-suspended: 0, program-suspended: 0}

  - id: forgets-setup
    title: A reset forgets a program or erase setup
    needs: [program, block-erase]
    covers: [reset.read-array]
    sources: {LH28F320S5: "3.4", 28F160S3/28F320S3: "3.4", LH28F016SC: "3.4", LH28F400SU: "2.1", LRS1329A: "5.1, as in the LH28F016SC"}
    steps:
      - program: {at: last(0), data: 0x1234}
      - write: 0x40
      - reset: {}
      - status: {ready: 1, errors: 0, erase-suspended: 0, program-suspended: 0}
      - write: 0xFF
      - read: {at: block(0), expect: ones}
      - write: 0x20
      - reset: {}
      - read: {at: last(0), expect: 0x1234}
      - status: {ready: 1, errors: 0, erase-suspended: 0, program-suspended: 0}

  - id: aborts-program
    title: A reset in a program leaves the chip ready and the other cells intact
    needs: [program]
    covers: [reset.aborts, reset.status]
    sources: {LH28F320S5: "3.4, 5.5", 28F160S3/28F320S3: "3.4, 5.5", LH28F016SC: "3.4, 5.5", LH28F400SU: "2.1", LRS1329A: "12.7"}
    steps:
      - program: {at: block(0), data: 0x1234}
      - program: {at: block(0) + 4 * cell, data: 0xEDCB}
      - write: {at: block(0) + 2 * cell, data: 0x40}
      - write: {at: block(0) + 2 * cell, data: 0}
      - reset: {}
      - read: {at: block(0), expect: 0x1234}
      - read: {at: block(0) + 4 * cell, expect: 0xEDCB}
      - read: {at: last(0), expect: ones}
      - status: {ready: 1, errors: 0, erase-suspended: 0, program-suspended: 0}

  - id: aborts-buffer
    title: A reset in a buffered write leaves the chip ready and the other cells intact
    needs: [buffer-write]
    covers: [reset.aborts, reset.status]
    sources: {LH28F320S5: "3.4, 5.5", 28F160S3/28F320S3: "3.4, 5.5"}
    steps:
      - program: {at: last(0), data: 0x1234}
      - write: {at: block(0), data: 0xE8}
      - read: {at: block(0), expect: 0x80, mask: 0x80}
      - write: {at: block(0), data: (buffer / cell - 1) & ones}
      - for:
          name: n
          from: 0
          to: (buffer / cell - 1) & ones
          steps:
            - write: {at: block(0) + n * cell, data: 0x0080}
      - write: {at: block(0), data: 0xD0}
      - reset: {}
      - read: {at: last(0), expect: 0x1234}
      - status: {ready: 1, errors: 0, erase-suspended: 0, program-suspended: 0}

  - id: aborts-erase
    title: A reset in an erase leaves the chip ready and the other blocks intact
    needs: [program, block-erase]
    covers: [reset.aborts, reset.status]
    sources: {LH28F320S5: "3.4, 5.5", 28F160S3/28F320S3: "3.4, 5.5", LH28F016SC: "3.4, 5.5", LH28F400SU: "2.1", LRS1329A: "12.7"}
    steps:
      - program: {at: last(0), data: 0x1234}
      - program: {at: block(1), data: 0}
      - write: {at: block(1), data: 0x20}
      - write: {at: block(1), data: 0xD0}
      - given: {status: {ready: 0}}
      - reset: {}
      - read: {at: last(0), expect: 0x1234}
      - status: {ready: 1, errors: 0, erase-suspended: 0, program-suspended: 0}

  - id: aborts-chip-erase
    title: A reset in a full chip erase leaves the chip ready
    needs: [chip-erase]
    covers: [reset.aborts, reset.status]
    sources: {LH28F320S5: "3.4, 5.5", 28F160S3/28F320S3: "3.4, 5.5"}
    steps:
      - write: 0x30
      - write: 0xD0
      - given: {status: {ready: 0}}
      - reset: {}
      - status: {ready: 1, errors: 0, erase-suspended: 0, program-suspended: 0}

  - id: aborts-unlocked-erase
    title: A reset in A7h leaves the chip ready
    needs: [erase-unlocked]
    covers: [reset.aborts, reset.status]
    sources: {LH28F400SU: "2.1"}
    steps:
      - write: 0xA7
      - write: 0xD0
      - given: {status: {ready: 0}}
      - reset: {}
      - status: {ready: 1, errors: 0, erase-suspended: 0, program-suspended: 0}

  - id: ends-erase-suspend
    title: A reset abandons a suspended erase and clears SR.6
    needs: [suspend, block-erase]
    covers: [reset.aborts, reset.status]
    sources: {LH28F320S5: "3.4, 5.5", 28F160S3/28F320S3: "3.4, 5.5", LH28F016SC: "3.4, 5.5", LH28F400SU: "2.1", LRS1329A: "12.7"}
    steps:
      - program: {at: last(0), data: 0x1234}
      - write: {at: block(1), data: 0x20}
      - write: {at: block(1), data: 0xD0}
      - write: 0xB0
      - write: 0x70
      - poll: erase-suspend
      - given: {status: {ready: 1, erase-suspended: 1}}
      - reset: {}
      - read: {at: last(0), expect: 0x1234}
      - status: {ready: 1, errors: 0, erase-suspended: 0, program-suspended: 0}

  - id: ends-program-suspend
    title: A reset abandons a suspended program and clears SR.2
    needs: [program-suspend]
    covers: [reset.aborts, reset.status]
    sources: {LH28F320S5: "3.4, 5.5", 28F160S3/28F320S3: "3.4, 5.5", LH28F016SC: "3.4, 5.5", LRS1329A: "12.7"}
    steps:
      - program: {at: last(0), data: 0x1234}
      - write: {at: block(0), data: 0x40}
      - write: {at: block(0), data: 0}
      - write: 0xB0
      - write: 0x70
      - poll: program-suspend
      - given: {status: {ready: 1, program-suspended: 1}}
      - reset: {}
      - read: {at: last(0), expect: 0x1234}
      - status: {ready: 1, errors: 0, erase-suspended: 0, program-suspended: 0}

  - id: ignores-writes
    title: Nothing written while RP# is low has any effect
    needs: [program, block-erase]
    covers: [reset.blocks-writes]
    sources: {LH28F320S5: "2.1, 5.6", 28F160S3/28F320S3: "2.1, 5.6", LH28F016SC: "2.1, 5.6", LH28F400SU: "1.1", LRS1329A: "5.3"}
    steps:
      - program: {at: block(1), data: 0x1234}
      - pin: {RP: low}
      - write: {at: block(0), data: 0x40}
      - write: {at: block(0), data: 0}
      - wait: typical(program)
      - write: {at: block(1), data: 0x20}
      - write: {at: block(1), data: 0xD0}
      - write: 0x90
      - pin: {RP: high}
      - read: {at: block(0), expect: ones}
      - read: {at: block(1), expect: 0x1234}
      - status: {ready: 1, errors: 0, erase-suspended: 0, program-suspended: 0}

  - id: keeps-locks
    title: A reset changes no lock bit
    needs: [set-lock]
    covers: [protection.locks-last]
    sources: {LH28F320S5: "4.12, 5.6", 28F160S3/28F320S3: "4.13, 5.6", LH28F016SC: "4.9, 5.6"}
    steps:
      - lock: block(1)
      - reset: {}
      - write: 0x90
      - read: {at: block(0) + offset(2), expect: 0, mask: 0x01}
      - read: {at: block(1) + offset(2), expect: 1, mask: 0x01}
