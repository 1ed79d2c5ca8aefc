# Lock bits, WP#, the master lock, the protect commands and boot blocks, in that order.
# A refusal comes last in its case, so that none depends on 50h.
format: 1
suite: protection
cases:
  - id: set-lock
    title: 60h and 01h anywhere in a block set its lock bit alone and leave its data
    needs: [set-lock]
    covers: [protection.set-lock, identifier.block-lock]
    sources: {LH28F320S5: "4.12", 28F160S3/28F320S3: "4.13", LH28F016SC: "4.9"}
    steps:
      - program: {at: last(1), data: 0x1234}
      - write: {at: last(1), data: 0x60}
      - write: {at: last(1), data: 0x01}
      - poll: set-lock
      - shows: {ready: 1, errors: 0}
      - write: 0x90
      - read: {at: block(0) + offset(2), expect: 0, mask: 0x01}
      - read: {at: block(1) + offset(2), expect: 1, mask: 0x01}
      - read: {at: block(2) + offset(2), expect: 0, mask: 0x01}
      - write: 0xFF
      - read: {at: last(1), expect: 0x1234}
      - read: {at: block(0), expect: ones}

  - id: set-lock-last-block
    title: The last block has a lock bit of its own
    needs: [set-lock]
    covers: [protection.set-lock, identifier.block-lock]
    sources: {LH28F320S5: "4.12", 28F160S3/28F320S3: "4.13", LH28F016SC: "4.9"}
    steps:
      - lock: chip_block(blocks - 1)
      - write: 0x90
      - read: {at: chip_block(blocks - 1) + offset(2), expect: 1, mask: 0x01}
      - for:
          name: n
          from: 0
          to: blocks - 2
          steps:
            - read: {at: chip_block(n) + offset(2), expect: 0, mask: 0x01}

  - id: set-lock-twice
    title: Setting a lock bit that is set leaves it set
    needs: [set-lock]
    covers: [protection.set-lock]
    sources: {LH28F320S5: "4.12", 28F160S3/28F320S3: "4.13", LH28F016SC: "4.9"}
    steps:
      - lock: block(1)
      - lock: block(1)
      - write: 0x90
      - read: {at: block(1) + offset(2), expect: 1, mask: 0x01}

  - id: clear-locks
    title: 60h and D0h clear every lock bit at once and erase nothing
    needs: [set-lock, clear-locks]
    covers: [protection.clear-locks, identifier.block-lock]
    sources: {LH28F320S5: "4.13", 28F160S3/28F320S3: "4.14", LH28F016SC: "4.10"}
    steps:
      - program: {at: block(0), data: 0x1234}
      - lock: block(0)
      - lock: block(1)
      - write: 0x90
      - read: {at: block(0) + offset(2), expect: 1, mask: 0x01}
      - read: {at: block(1) + offset(2), expect: 1, mask: 0x01}
      - write: 0xFF
      - write: 0x60
      - write: 0xD0
      - poll: clear-locks
      - shows: {ready: 1, errors: 0}
      - write: 0x90
      - read: {at: block(0) + offset(2), expect: 0, mask: 0x01}
      - read: {at: block(1) + offset(2), expect: 0, mask: 0x01}
      - write: 0xFF
      - read: {at: block(0), expect: 0x1234}

  - id: bad-confirm
    title: 60h without a valid confirm is a sequence error and changes no lock bit
    needs: [set-lock]
    covers: [protection.bad-confirm]
    sources: {LH28F320S5: "4.12, 4.13", 28F160S3/28F320S3: "4.13, 4.14", LH28F016SC: "4.9, 4.10"}
    steps:
      - lock: block(1)
      - write: 0x60
      - write: 0xFF
      - status: {ready: 1, erase-error: 1, program-error: 1, vpp-low: 0, protected: 0}
      - write: 0x90
      - read: {at: block(0) + offset(2), expect: 0, mask: 0x01}
      - read: {at: block(1) + offset(2), expect: 1, mask: 0x01}

  - id: set-lock-low-vpp
    title: With Vpp low, setting a lock bit fails with SR.3 and SR.4
    needs: [set-lock]
    covers: [protection.low-vpp]
    sources: {LH28F320S5: "4.12, 4.13, 5.5", 28F160S3/28F320S3: "4.13, 4.14, 5.5", LH28F016SC: "4.9, 4.10, 5.5"}
    steps:
      - pin: {VPP: low}
      - write: {at: block(0), data: 0x60}
      - write: {at: block(0), data: 0x01}
      - poll: set-lock
      - shows: {ready: 1, erase-error: 0, program-error: 1, vpp-low: 1, protected: 0}
      - write: 0x90
      - read: {at: block(0) + offset(2), expect: 0, mask: 0x01}

  - id: clear-locks-low-vpp
    title: With Vpp low, clearing the lock bits fails with SR.3 and SR.5
    needs: [set-lock, clear-locks]
    covers: [protection.low-vpp]
    sources: {LH28F320S5: "4.12, 4.13, 5.5", 28F160S3/28F320S3: "4.13, 4.14, 5.5", LH28F016SC: "4.9, 4.10, 5.5"}
    steps:
      - lock: block(0)
      - pin: {VPP: low}
      - write: 0x60
      - write: 0xD0
      - poll: clear-locks
      - shows: {ready: 1, erase-error: 1, program-error: 0, vpp-low: 1, protected: 0}
      - write: 0x90
      - read: {at: block(0) + offset(2), expect: 1, mask: 0x01}

  - id: wp-low-unlocked
    title: With WP# low a block whose lock bit is clear can be programmed and erased
    needs: [lock-bits-wp, wp]
    covers: [protection.wp-open]
    sources: {LH28F320S5: "Table 13", 28F160S3/28F320S3: "Table 13"}
    steps:
      - lock: block(1)
      - pin: {WP: low}
      - program: {at: last(0), data: 0x1234}
      - read: {at: last(0), expect: 0x1234}
      - erase: block(0)
      - read: {at: last(0), expect: ones}

  - id: wp-low-program
    title: With WP# low a locked block refuses a program with SR.1 and SR.4
    needs: [lock-bits-wp, wp]
    covers: [protection.wp-locked]
    sources: {LH28F320S5: "4.6, 4.8, 4.9, Table 13", 28F160S3/28F320S3: "4.6, 4.8, 4.9, Table 13"}
    steps:
      - lock: block(1)
      - pin: {WP: low}
      - write: {at: last(1), data: 0x40}
      - write: {at: last(1), data: 0x1234}
      - poll: program
      - shows: {ready: 1, erase-error: 0, program-error: 1, vpp-low: 0, protected: 1}
      - write: 0xFF
      - read: {at: last(1), expect: ones}

  - id: wp-low-buffer
    title: With WP# low a locked block refuses a buffered write with SR.1 and SR.4
    needs: [lock-bits-wp, wp, buffer-write]
    covers: [protection.wp-locked]
    sources: {LH28F320S5: "4.6, 4.8, 4.9, Table 13", 28F160S3/28F320S3: "4.6, 4.8, 4.9, Table 13"}
    steps:
      - lock: block(1)
      - pin: {WP: low}
      - write: {at: block(0), data: 0xE8}
      - read: {at: block(0), expect: 0x80, mask: 0x80}
      - write: {at: block(0), data: 1}
      - write: {at: block(0), data: 0x5AA5}
      - write: {at: block(0) + cell, data: 0xA55A}
      - write: {at: block(0), data: 0xD0}
      - poll: buffer
      - shows: {ready: 1, errors: 0}
      - write: {at: block(1), data: 0xE8}
      - read: {at: block(1), expect: 0x80, mask: 0x80}
      - write: {at: block(1), data: 1}
      - write: {at: block(1), data: 0x1234}
      - write: {at: block(1) + cell, data: 0xEDCB}
      - write: {at: block(1), data: 0xD0}
      - poll: buffer
      - shows: {ready: 1, erase-error: 0, program-error: 1, vpp-low: 0, protected: 1}
      - write: 0xFF
      - read: {at: block(0), expect: 0x5AA5}
      - read: {at: block(1), expect: ones}
      - read: {at: block(1) + cell, expect: ones}

  - id: wp-low-erase
    title: With WP# low a locked block refuses an erase with SR.1 and SR.5
    needs: [lock-bits-wp, wp]
    covers: [protection.wp-locked]
    sources: {LH28F320S5: "4.6, 4.8, 4.9, Table 13", 28F160S3/28F320S3: "4.6, 4.8, 4.9, Table 13"}
    steps:
      - program: {at: block(1), data: 0x1234}
      - lock: block(1)
      - pin: {WP: low}
      - write: {at: block(1), data: 0x20}
      - write: {at: block(1), data: 0xD0}
      - poll: erase
      - shows: {ready: 1, erase-error: 1, program-error: 0, vpp-low: 0, protected: 1}
      - write: 0xFF
      - read: {at: block(1), expect: 0x1234}

  - id: wp-low-in-suspend
    title: With WP# low a locked block refuses a program in an erase suspend too
    needs: [lock-bits-wp, wp, program-in-erase-suspend]
    covers: [protection.wp-locked]
    sources: {LH28F320S5: "4.8, 4.10, Table 13", 28F160S3/28F320S3: "4.9, 4.11, Table 13"}
    steps:
      - lock: block(0)
      - pin: {WP: low}
      - write: {at: block(1), data: 0x20}
      - write: {at: block(1), data: 0xD0}
      - write: 0xB0
      - write: 0x70
      - poll: erase-suspend
      - given: {status: {ready: 1, erase-suspended: 1}}
      - write: {at: block(0), data: 0x40}
      - write: {at: block(0), data: 0x1234}
      - poll: program
      - shows: {ready: 1, program-error: 1, protected: 1}
      - write: 0xFF
      - read: {at: block(0), expect: ones}
      - write: 0xD0
      - poll: erase

  - id: wp-high-overrides
    title: With WP# high a locked block can be programmed and erased, and stays locked
    needs: [lock-bits-wp]
    covers: [protection.wp-open]
    sources: {LH28F320S5: "Table 13", 28F160S3/28F320S3: "Table 13"}
    steps:
      - lock: block(1)
      - program: {at: block(1), data: 0x1234}
      - read: {at: block(1), expect: 0x1234}
      - erase: block(1)
      - read: {at: block(1), expect: ones}
      - write: 0x90
      - read: {at: block(1) + offset(2), expect: 1, mask: 0x01}

  - id: wp-high-buffer
    title: With WP# high a locked block takes a buffered write
    needs: [lock-bits-wp, buffer-write]
    covers: [protection.wp-open]
    sources: {LH28F320S5: "Table 13", 28F160S3/28F320S3: "Table 13"}
    steps:
      - lock: block(1)
      - write: {at: block(1), data: 0xE8}
      - read: {at: block(1), expect: 0x80, mask: 0x80}
      - write: {at: block(1), data: 1}
      - write: {at: block(1), data: 0x1234}
      - write: {at: block(1) + cell, data: 0xEDCB}
      - write: {at: block(1), data: 0xD0}
      - poll: buffer
      - shows: {ready: 1, errors: 0}
      - write: 0xFF
      - read: {at: block(1), expect: 0x1234}
      - read: {at: block(1) + cell, expect: 0xEDCB}

  - id: wp-low-set-lock
    title: With WP# low, setting a lock bit fails with SR.1 and SR.4
    needs: [lock-bits-wp, wp]
    covers: [protection.wp-guards-locks]
    sources: {LH28F320S5: "4.12, 4.13, Table 13", 28F160S3/28F320S3: "4.13, 4.14, Table 13"}
    steps:
      - pin: {WP: low}
      - write: {at: block(0), data: 0x60}
      - write: {at: block(0), data: 0x01}
      - poll: set-lock
      - shows: {ready: 1, erase-error: 0, program-error: 1, vpp-low: 0, protected: 1}
      - write: 0x90
      - read: {at: block(0) + offset(2), expect: 0, mask: 0x01}

  - id: wp-low-clear-locks
    title: With WP# low, clearing the lock bits fails with SR.1 and SR.5
    needs: [lock-bits-wp, wp]
    covers: [protection.wp-guards-locks]
    sources: {LH28F320S5: "4.12, 4.13, Table 13", 28F160S3/28F320S3: "4.13, 4.14, Table 13"}
    steps:
      - lock: block(0)
      - pin: {WP: low}
      - write: 0x60
      - write: 0xD0
      - poll: clear-locks
      - shows: {ready: 1, erase-error: 1, program-error: 0, vpp-low: 0, protected: 1}
      - write: 0x90
      - read: {at: block(0) + offset(2), expect: 1, mask: 0x01}

  - id: rp-high-program
    title: Without VHH a locked block refuses a program with SR.1 and SR.4, and its neighbour does not
    needs: [master-lock]
    covers: [protection.rp-locked, protection.rp-open]
    sources: {LH28F016SC: "4.5, 4.6, Table 6"}
    steps:
      - lock: block(1)
      - program: {at: last(0), data: 0x5AA5}
      - write: {at: last(1), data: 0x40}
      - write: {at: last(1), data: 0x1234}
      - poll: program
      - shows: {ready: 1, erase-error: 0, program-error: 1, vpp-low: 0, protected: 1}
      - write: 0xFF
      - read: {at: last(1), expect: ones}
      - read: {at: last(0), expect: 0x5AA5}

  - id: rp-high-erase
    title: Without VHH a locked block refuses an erase with SR.1 and SR.5
    needs: [master-lock]
    covers: [protection.rp-locked]
    sources: {LH28F016SC: "4.5, 4.6, Table 6"}
    steps:
      - program: {at: block(1), data: 0x1234}
      - lock: block(1)
      - write: {at: block(1), data: 0x20}
      - write: {at: block(1), data: 0xD0}
      - poll: erase
      - shows: {ready: 1, erase-error: 1, program-error: 0, vpp-low: 0, protected: 1}
      - write: 0xFF
      - read: {at: block(1), expect: 0x1234}

  - id: vhh-overrides
    title: With RP# at VHH locked and unlocked blocks can be programmed and erased, and keep their lock bits
    needs: [master-lock, vhh]
    covers: [protection.rp-open]
    sources: {LH28F016SC: "Table 6"}
    steps:
      - lock: block(1)
      - pin: {RP: vhh}
      - for:
          name: n
          from: 0
          to: 1
          steps:
            - program: {at: block(n), data: 0x1234}
            - read: {at: block(n), expect: 0x1234}
            - erase: block(n)
            - read: {at: block(n), expect: ones}
      - write: 0x90
      - read: {at: block(0) + offset(2), expect: 0, mask: 0x01}
      - read: {at: block(1) + offset(2), expect: 1, mask: 0x01}

  - id: vhh-changes-locks
    title: With RP# at VHH block lock bits can be set and cleared, and the master lock bit stays clear
    needs: [master-lock, vhh]
    covers: [protection.set-lock, protection.clear-locks, identifier.master-lock]
    sources: {LH28F016SC: "4.9"}
    steps:
      - pin: {RP: vhh}
      - write: {at: block(0), data: 0x60}
      - write: {at: block(0), data: 0x01}
      - poll: set-lock
      - shows: {ready: 1, errors: 0}
      - write: 0x90
      - read: {at: block(0) + offset(2), expect: 1, mask: 0x01}
      - read: {at: offset(3), expect: 0, mask: 0x01}
      - write: 0x60
      - write: 0xD0
      - poll: clear-locks
      - shows: {ready: 1, errors: 0}
      - write: 0x90
      - read: {at: block(0) + offset(2), expect: 0, mask: 0x01}

  - id: master-needs-vhh
    title: Without VHH, setting the master lock bit fails with SR.1 and SR.4
    needs: [master-lock, set-master-lock]
    covers: [protection.set-master, identifier.master-lock]
    sources: {LH28F016SC: "4.9, 4.10, Table 6"}
    steps:
      - write: 0x60
      - write: 0xF1
      - poll: set-lock
      - shows: {ready: 1, erase-error: 0, program-error: 1, vpp-low: 0, protected: 1}
      - write: 0x90
      - read: {at: offset(3), expect: 0, mask: 0x01}
      - read: {at: block(0) + offset(2), expect: 0, mask: 0x01}

  - id: master-low-vpp
    title: With Vpp low, setting the master lock bit fails with SR.3 and SR.4, even at VHH
    needs: [master-lock, set-master-lock, vhh]
    covers: [protection.low-vpp]
    sources: {LH28F016SC: "4.9, 5.5"}
    steps:
      # This comes before every case that sets the bit for good.
      - pin: {VPP: low}
      - pin: {RP: vhh}
      - write: 0x60
      - write: 0xF1
      - poll: set-lock
      - shows: {ready: 1, erase-error: 0, program-error: 1, vpp-low: 1, protected: 0}
      - write: 0x90
      - read: {at: offset(3), expect: 0, mask: 0x01}

  - id: master-is-permanent
    title: The master lock bit is set at VHH, and neither clearing the locks nor a reset undoes it
    needs: [master-lock, set-master-lock, vhh]
    covers: [protection.set-master, identifier.master-lock]
    sources: {LH28F016SC: "4.9, 4.10, Table 6"}
    steps:
      - pin: {RP: vhh}
      - write: 0x60
      - write: 0xF1
      - poll: set-lock
      - shows: {ready: 1, errors: 0}
      - write: 0x90
      - read: {at: offset(3), expect: 1, mask: 0x01}
      - read: {at: block(0) + offset(2), expect: 0, mask: 0x01}
      - write: 0x60
      - write: 0xD0
      - poll: clear-locks
      - pin: {RP: high}
      - reset: {}
      - write: 0x90
      - read: {at: offset(3), expect: 1, mask: 0x01}

  - id: master-refuses-set-lock
    title: With the master lock set and no VHH, setting a lock bit fails with SR.1 and SR.4
    needs: [master-lock, set-master-lock, vhh]
    covers: [protection.master-guards-locks]
    sources: {LH28F016SC: "4.9, 4.10, Table 6"}
    steps:
      - pin: {RP: vhh}
      - write: 0x60
      - write: 0xF1
      - poll: set-lock
      - shows: {ready: 1, errors: 0}
      - pin: {RP: high}
      - write: {at: block(0), data: 0x60}
      - write: {at: block(0), data: 0x01}
      - poll: set-lock
      - shows: {ready: 1, erase-error: 0, program-error: 1, vpp-low: 0, protected: 1}
      - write: 0x90
      - read: {at: block(0) + offset(2), expect: 0, mask: 0x01}

  - id: master-refuses-clear-locks
    title: With the master lock set and no VHH, clearing the lock bits fails with SR.1 and SR.5
    needs: [master-lock, set-master-lock, vhh]
    covers: [protection.master-guards-locks]
    sources: {LH28F016SC: "4.9, 4.10, Table 6"}
    steps:
      - pin: {RP: vhh}
      - write: 0x60
      - write: 0xF1
      - poll: set-lock
      - shows: {ready: 1, errors: 0}
      - write: {at: block(0), data: 0x60}
      - write: {at: block(0), data: 0x01}
      - poll: set-lock
      - pin: {RP: high}
      - write: 0x60
      - write: 0xD0
      - poll: clear-locks
      - shows: {ready: 1, erase-error: 1, program-error: 0, vpp-low: 0, protected: 1}
      - write: 0x90
      - read: {at: block(0) + offset(2), expect: 1, mask: 0x01}

  - id: master-yields-to-vhh
    title: With the master lock set, VHH still sets, overrides and clears a block's lock bit
    needs: [master-lock, set-master-lock, vhh]
    covers: [protection.master-guards-locks, protection.rp-open]
    sources: {LH28F016SC: "4.9, 4.10, Table 6"}
    steps:
      - pin: {RP: vhh}
      - write: 0x60
      - write: 0xF1
      - poll: set-lock
      - shows: {ready: 1, errors: 0}
      - write: {at: block(0), data: 0x60}
      - write: {at: block(0), data: 0x01}
      - poll: set-lock
      - shows: {ready: 1, errors: 0}
      - write: 0x90
      - read: {at: block(0) + offset(2), expect: 1, mask: 0x01}
      - write: 0xFF
      - program: {at: block(0), data: 0x1234}
      - read: {at: block(0), expect: 0x1234}
      - write: 0x60
      - write: 0xD0
      - poll: clear-locks
      - shows: {ready: 1, errors: 0}
      - write: 0x90
      - read: {at: block(0) + offset(2), expect: 0, mask: 0x01}

  - id: master-spares-data
    title: The master lock does not stop an unlocked block being programmed and erased
    needs: [master-lock, set-master-lock, vhh]
    covers: [protection.rp-open]
    sources: {LH28F016SC: "Table 6"}
    steps:
      - pin: {RP: vhh}
      - write: 0x60
      - write: 0xF1
      - poll: set-lock
      - shows: {ready: 1, errors: 0}
      - pin: {RP: high}
      - write: 0xFF
      - program: {at: block(0), data: 0x1234}
      - read: {at: block(0), expect: 0x1234}
      - erase: block(0)
      - read: {at: block(0), expect: ones}

  - id: reset-locks-program
    title: After a reset every block refuses a program, with a status of B0h
    needs: [protect-commands]
    covers: [protection.locked-after-reset]
    sources: {LH28F400SU: "4.4, 5.1"}
    steps:
      - program: {at: last(1), data: 0x5AA5}
      - reset: {}
      - write: {at: block(1), data: 0x40}
      - write: {at: block(1), data: 0x1234}
      - poll: program
      - shows: {ready: 1, erase-error: 1, program-error: 1, vpp-low: 0}
      - write: 0xFF
      - read: {at: block(1), expect: ones}
      - read: {at: last(1), expect: 0x5AA5}

  - id: reset-locks-erase
    title: After a reset every block refuses an erase, with SR.5
    needs: [protect-commands]
    covers: [protection.locked-after-reset]
    sources: {LH28F400SU: "4.4, 5.1"}
    steps:
      - program: {at: block(0), data: 0x1234}
      - reset: {}
      - write: {at: block(0), data: 0x20}
      - write: {at: block(0), data: 0xD0}
      - poll: erase
      - shows: {ready: 1, erase-error: 1}
      - write: 0xFF
      - read: {at: block(0), expect: 0x1234}

  - id: protect-set
    title: After a reset, 57h opens the unlocked blocks and leaves a locked one refusing programs
    needs: [protect-commands]
    covers: [protection.protect-set, protection.locks-last]
    sources: {LH28F400SU: "4.4, 5.1"}
    steps:
      - lock: block(1)
      - reset: {}
      - write: 0x57
      - write: {at: block(0) + 0x1FE, data: 0xD0}
      - write: 0x70
      - poll: protect
      - program: {at: last(0), data: 0x1234}
      - read: {at: last(0), expect: 0x1234}
      - erase: block(0)
      - read: {at: last(0), expect: ones}
      - write: {at: last(1), data: 0x40}
      - write: {at: last(1), data: 0x1234}
      - poll: program
      - shows: {ready: 1, erase-error: 1, program-error: 1, vpp-low: 0}
      - write: 0xFF
      - read: {at: last(1), expect: ones}

  - id: protected-erase
    title: After 57h a locked block refuses an erase, with SR.5
    needs: [protect-commands]
    covers: [protection.protect-set]
    sources: {LH28F400SU: "4.4, 5.1"}
    steps:
      - program: {at: block(1), data: 0x1234}
      - lock: block(1)
      - write: {at: block(1), data: 0x20}
      - write: {at: block(1), data: 0xD0}
      - poll: erase
      - shows: {ready: 1, erase-error: 1}
      - write: 0xFF
      - read: {at: block(1), expect: 0x1234}

  - id: protected-two-bytes
    title: After 57h a locked block refuses a two-byte write
    needs: [x8, protect-commands, two-byte-write]
    covers: [protection.protect-set]
    sources: {LH28F400SU: "4.4, 5.1"}
    steps:
      - lock: block(1)
      - write: 0xFB
      - write: {at: block(1), data: 0x5A}
      - write: {at: block(1) + 1, data: 0xA5}
      - poll: two-byte-write
      - shows: {ready: 1, program-error: 1}
      - write: 0xFF
      - read: {at: block(1), expect: ones}
      - read: {at: block(1) + 1, expect: ones}

  - id: protect-reset
    title: After a reset, 47h opens locked and unlocked blocks alike
    needs: [protect-commands]
    covers: [protection.protect-reset]
    sources: {LH28F400SU: "4.4, note 3"}
    steps:
      - lock: block(1)
      - reset: {}
      - write: 0x47
      - write: {at: block(0) + 0x1FE, data: 0xD0}
      - write: 0x70
      - poll: protect
      - for:
          name: n
          from: 0
          to: 1
          steps:
            - program: {at: block(n), data: 0x1234}
            - read: {at: block(n), expect: 0x1234}
            - erase: block(n)
            - read: {at: block(n), expect: ones}

  - id: lock-block
    title: 77h locks one block from the next 57h on, as programming all ones shows
    needs: [protect-commands, lock-block]
    covers: [protection.lock-block]
    sources: {LH28F400SU: "4.4, 5.1"}
    steps:
      - write: 0x47
      - write: {at: block(0) + 0x1FE, data: 0xD0}
      - write: 0x70
      - poll: protect
      - write: 0x77
      - write: {at: last(1), data: 0xD0}
      - write: 0x70
      - poll: protect
      - shows: {ready: 1, errors: 0}
      - program: {at: last(1), data: 0x1234}
      - write: 0x57
      - write: {at: block(0) + 0x1FE, data: 0xD0}
      - write: 0x70
      - poll: protect
      - write: {at: block(0), data: 0x40}
      - write: {at: block(0), data: ones}
      - poll: program
      - shows: {ready: 1, errors: 0}
      - write: {at: block(1), data: 0x40}
      - write: {at: block(1), data: ones}
      - poll: program
      - shows: {ready: 1, erase-error: 1, program-error: 1, vpp-low: 0}
      - write: 0xFF
      - read: {at: last(1), expect: 0x1234}

  - id: lock-last-block
    title: 77h reaches the last block
    needs: [protect-commands, lock-block]
    covers: [protection.lock-block]
    sources: {LH28F400SU: "4.4, 5.1"}
    steps:
      - lock: chip_block(blocks - 1)
      - write: {at: chip_block(blocks - 1), data: 0x40}
      - write: {at: chip_block(blocks - 1), data: ones}
      - poll: program
      - shows: {ready: 1, erase-error: 1, program-error: 1}

  - id: lock-block-low-vpp
    title: With Vpp low 77h sets no lock bit
    needs: [protect-commands, lock-block]
    covers: [protection.low-vpp]
    sources: {LH28F400SU: "4.1, note 5"}
    steps:
      - write: 0x47
      - write: {at: block(0) + 0x1FE, data: 0xD0}
      - write: 0x70
      - poll: protect
      - pin: {VPP: low}
      - write: 0x77
      - write: {at: block(1), data: 0xD0}
      - write: 0x70
      - poll: protect
      - pin: {VPP: high}
      # The status is not stated, so a reset clears whatever it is.
      - reset: {}
      - write: 0x57
      - write: {at: block(0) + 0x1FE, data: 0xD0}
      - write: 0x70
      - poll: protect
      - program: {at: block(1), data: 0x1234}
      - read: {at: block(1), expect: 0x1234}

  - id: erase-unlocks
    title: Erasing a block clears its lock bit and no other
    needs: [protect-commands]
    covers: [protection.erase-unlocks]
    sources: {LH28F400SU: "5.1"}
    steps:
      - lock: block(0)
      - lock: block(1)
      - write: 0x47
      - write: {at: block(0) + 0x1FE, data: 0xD0}
      - write: 0x70
      - poll: protect
      - erase: block(1)
      - write: 0x57
      - write: {at: block(0) + 0x1FE, data: 0xD0}
      - write: 0x70
      - poll: protect
      - program: {at: block(1), data: 0x1234}
      - read: {at: block(1), expect: 0x1234}
      - write: {at: block(0), data: 0x40}
      - write: {at: block(0), data: ones}
      - poll: program
      - shows: {ready: 1, erase-error: 1, program-error: 1, vpp-low: 0}

  - id: boot-program
    title: With WP# low both boot blocks refuse a program, with SR.1 and SR.4
    needs: [boot-blocks]
    covers: [protection.boot-locked]
    sources: {LRS1329A: "5.3, 6"}
    steps:
      - pin: {WP: low}
      - for:
          name: n
          from: first_boot
          to: first_boot + 1
          steps:
            - write: {at: chip_block(n), data: 0x40}
            - write: {at: chip_block(n), data: 0x1234}
            - poll: program
            - shows: {ready: 1, erase-error: 0, program-error: 1, vpp-low: 0, protected: 1}
            - write: {at: chip_last(n), data: 0x40}
            - write: {at: chip_last(n), data: 0x1234}
            - poll: program
            - write: 0xFF
            - read: {at: chip_block(n), expect: ones}
            - read: {at: chip_last(n), expect: ones}

  - id: boot-erase
    title: With WP# low both boot blocks refuse an erase, with SR.1 and SR.5
    needs: [boot-blocks]
    covers: [protection.boot-locked]
    sources: {LRS1329A: "5.3, 6"}
    steps:
      - program: {at: chip_block(first_boot), data: 0x1234}
      - program: {at: chip_block(first_boot + 1), data: 0x1234}
      - pin: {WP: low}
      - for:
          name: n
          from: first_boot
          to: first_boot + 1
          steps:
            - write: {at: chip_block(n), data: 0x20}
            - write: {at: chip_block(n), data: 0xD0}
            - poll: erase
            - shows: {ready: 1, erase-error: 1, program-error: 0, vpp-low: 0, protected: 1}
            - write: 0xFF
            - read: {at: chip_block(n), expect: 0x1234}

  - id: boot-only
    title: WP# low locks neither main blocks nor parameter blocks
    needs: [boot-blocks]
    covers: [protection.boot-open]
    sources: {LRS1329A: "5.3, 16"}
    steps:
      - pin: {WP: low}
      - program: {at: block(0), data: 0x1234}
      - read: {at: block(0), expect: 0x1234}
      - erase: block(0)
      - read: {at: block(0), expect: ones}
      - for:
          name: n
          from: first_parameter
          to: first_boot - 1
          steps:
            - program: {at: chip_last(n), data: 0x1234}
            - read: {at: chip_last(n), expect: 0x1234}
      - erase: chip_block(first_parameter)
      - read: {at: chip_last(first_parameter), expect: ones}

  - id: boot-wp-high
    title: With WP# high the boot blocks can be programmed and erased
    needs: [boot-blocks]
    covers: [protection.boot-open]
    sources: {LRS1329A: "5.3, 16"}
    steps:
      - for:
          name: n
          from: first_boot
          to: first_boot + 1
          steps:
            - program: {at: chip_block(n), data: 0x1234}
            - read: {at: chip_block(n), expect: 0x1234}
            - erase: chip_block(n)
            - read: {at: chip_block(n), expect: ones}

  - id: boot-vhh
    title: RP# at VHH opens the boot blocks even with WP# low
    needs: [boot-blocks, vhh]
    covers: [protection.boot-open]
    sources: {LRS1329A: "5.3, 16"}
    steps:
      - pin: {WP: low}
      - pin: {RP: vhh}
      - for:
          name: n
          from: first_boot
          to: first_boot + 1
          steps:
            - program: {at: chip_block(n), data: 0x1234}
            - read: {at: chip_block(n), expect: 0x1234}
            - erase: chip_block(n)
            - read: {at: chip_block(n), expect: ones}

  - id: vhh-low-vpp
    title: RP# at VHH does not override low Vpp
    needs: [vhh, program]
    covers: [program.low-vpp]
    sources: {LH28F016SC: "4.6", LRS1329A: "5.3, 6"}
    steps:
      - pin: {RP: vhh}
      - pin: {VPP: low}
      - write: {at: block(0), data: 0x40}
      - write: {at: block(0), data: 0x1234}
      - poll: program
      - shows: {ready: 1, vpp-low: 1, program-error: 1}
      - write: 0xFF
      - read: {at: block(0), expect: ones}
