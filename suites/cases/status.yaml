# The status register, with Read Status (70h) and Clear Status (50h).
# A case that needs an error bit raises it and checks it with `given`. A chip that cannot raise it
# fails the case for that error, and is skipped here.
format: 1
suite: status
cases:
  - id: idle
    title: An idle chip reports ready, with no error and nothing suspended
    needs: [read-status]
    covers: [status.read]
    sources: {LH28F320S5: "4.3", 28F160S3/28F320S3: "4.4", LH28F016SC: "4.3", LH28F400SU: "4.3, 4.5", LRS1329A: "5.1, 6"}
    steps:
      - status: {ready: 1, errors: 0, erase-suspended: 0, program-suspended: 0}

  - id: any-address
    title: After 70h every read gives the status, whatever its address
    needs: [read-status]
    covers: [status.read]
    sources: {LH28F320S5: "4.3", 28F160S3/28F320S3: "4.4", LH28F016SC: "4.3", LH28F400SU: "4.3, 4.5", LRS1329A: "5.1, 6"}
    steps:
      - write: 0x70
      - shows: {ready: 1, errors: 0, at: offset(0)}
      - shows: {ready: 1, errors: 0, at: offset(1)}
      - shows: {ready: 1, errors: 0, at: offset(0x10)}
      - for:
          name: n
          from: 0
          to: blocks - 1
          steps:
            - shows: {ready: 1, errors: 0, at: chip_last(n)}

  - id: clear-keeps-ready
    title: Clear Status (50h) leaves SR.7 set
    needs: [clear-status]
    covers: [status.clear]
    sources:
      LH28F320S5: "4.4"
      28F160S3/28F320S3: "4.5"
      LH28F016SC: "4.4"
      LH28F400SU: "4.3, note 3"
      LRS1329A: "5.1, as in the LH28F016SC"
    steps:
      - write: 0x50
      - status: {ready: 1, errors: 0}

  - id: vpp-not-watched
    title: Low Vpp alone does not set SR.3
    needs: [read-status]
    covers: [status.not-continuous, read.any-vpp]
    sources: {LH28F320S5: "Table 14", 28F160S3/28F320S3: "Table 15", LH28F016SC: "Table 7", LH28F400SU: "4.5", LRS1329A: "6"}
    steps:
      - pin: {VPP: low}
      - status: {ready: 1, errors: 0}

  - id: wp-not-watched
    title: WP# low alone does not set SR.1
    needs: [wp, protected-bit]
    covers: [status.not-continuous]
    sources: {LH28F320S5: "Table 14", 28F160S3/28F320S3: "Table 15", LRS1329A: "6"}
    steps:
      - pin: {WP: low}
      - status: {ready: 1, errors: 0}

  - id: busy
    title: SR.7 is 0 at any address during an erase, and 70h does not disturb the erase
    needs: [block-erase]
    covers: [status.busy]
    sources: {LH28F320S5: "4.3, Table 14", 28F160S3/28F320S3: "4.4, Table 15", LH28F016SC: "4.3, Table 7", LH28F400SU: "4.5", LRS1329A: "6"}
    steps:
      - program: {at: block(1), data: 0x1234}
      - write: {at: block(1), data: 0x20}
      - write: {at: block(1), data: 0xD0}
      - while-busy:
          - shows: {ready: 0, at: block(0)}
          - shows: {ready: 0, at: last(1)}
          - status: {ready: 0}
      - poll: erase
      - shows: {ready: 1, errors: 0}
      - write: 0xFF
      - read: {at: block(1), expect: ones}

  - id: errors-stay
    title: Error bits outlast reads and changes of read mode
    needs: [block-erase, read-identifier]
    covers: [status.errors-stay]
    sources: {LH28F320S5: "4.4", 28F160S3/28F320S3: "4.5", LH28F016SC: "4.4", LH28F400SU: "4.3, 4.5", LRS1329A: "5.1, as in the LH28F016SC"}
    steps:
      - write: 0x20
      - write: 0xFF
      - given: {status: {erase-error: 1, program-error: 1}}
      - shows: {erase-error: 1, program-error: 1}
      - write: 0xFF
      - read: {at: block(0), expect: ones}
      - write: 0x90
      - write: 0xFF
      - status: {ready: 1, erase-error: 1, program-error: 1}

  - id: errors-accumulate
    title: A program and an erase still work after an error, and their success does not clear it
    needs: [program, block-erase, not protect-commands]
    covers: [status.errors-accumulate, status.errors-stay]
    sources: {LH28F320S5: "4.4", 28F160S3/28F320S3: "4.5", LH28F016SC: "4.4", LRS1329A: "5.1, as in the LH28F016SC"}
    steps:
      - write: 0x20
      - write: 0xFF
      - given: {status: {erase-error: 1, program-error: 1}}
      - write: {at: block(0), data: 0x40}
      - write: {at: block(0), data: 0x1234}
      - poll: program
      - shows: {erase-error: 1, program-error: 1}
      - write: 0xFF
      - read: {at: block(0), expect: 0x1234}
      - write: {at: block(0), data: 0x20}
      - write: {at: block(0), data: 0xD0}
      - poll: erase
      - shows: {erase-error: 1, program-error: 1}
      - write: 0xFF
      - read: {at: block(0), expect: ones}

  - id: vpp-low-accumulates
    title: SR.3 outlasts a later program with Vpp valid
    needs: [program, not protect-commands]
    covers: [status.errors-stay]
    sources: {LH28F320S5: "4.4", 28F160S3/28F320S3: "4.5", LH28F016SC: "4.4", LRS1329A: "5.1, as in the LH28F016SC"}
    steps:
      - pin: {VPP: low}
      - write: {at: block(1), data: 0x40}
      - write: {at: block(1), data: 0x1234}
      - poll: program
      - given: {status: {vpp-low: 1}}
      - pin: {VPP: high}
      - write: {at: block(0), data: 0x40}
      - write: {at: block(0), data: 0x5AA5}
      - poll: program
      - shows: {vpp-low: 1}

  - id: clear-sequence-error
    title: 50h clears SR.5 and SR.4
    needs: [clear-status, block-erase]
    covers: [status.clear]
    sources:
      LH28F320S5: "4.4"
      28F160S3/28F320S3: "4.5"
      LH28F016SC: "4.4"
      LH28F400SU: "4.3, note 3"
      LRS1329A: "5.1, as in the LH28F016SC"
    steps:
      - write: 0x20
      - write: 0xFF
      - given: {status: {erase-error: 1, program-error: 1}}
      - write: {at: last(0), data: 0x50}
      - status: {errors: 0}

  - id: clear-vpp-low
    title: SR.3 stays set when Vpp returns, and 50h clears it even with Vpp low
    needs: [clear-status, program]
    covers: [status.clear, status.errors-stay]
    sources:
      LH28F320S5: "4.4"
      28F160S3/28F320S3: "4.5"
      LH28F016SC: "4.4"
      LH28F400SU: "4.3, note 3"
      LRS1329A: "5.1, as in the LH28F016SC"
    steps:
      - pin: {VPP: low}
      - write: {at: block(0), data: 0x40}
      - write: {at: block(0), data: 0x1234}
      - poll: program
      - given: {status: {vpp-low: 1}}
      - pin: {VPP: high}
      - status: {vpp-low: 1}
      - pin: {VPP: low}
      - write: 0x50
      - status: {errors: 0}

  - id: clear-protected
    title: SR.1 stays set when WP# rises, until 50h clears it
    needs: [clear-status, set-lock, protected-bit, lock-bits-wp, wp]
    covers: [status.clear, status.errors-stay]
    sources: {LH28F320S5: "4.4", 28F160S3/28F320S3: "4.5"}
    steps:
      - lock: block(0)
      - pin: {WP: low}
      - write: {at: block(0), data: 0x40}
      - write: {at: block(0), data: 0x1234}
      - poll: program
      - given: {status: {protected: 1}}
      - pin: {WP: high}
      - status: {protected: 1}
      - write: {at: block(0), data: 0x40}
      - write: {at: block(0), data: 0x5AA5}
      - poll: program
      - shows: {protected: 1}
      - write: 0x50
      - status: {errors: 0}

  - id: clear-lock-protected
    title: SR.1 from a locked block outlasts a good program, until 50h clears it
    needs: [clear-status, protected-bit, master-lock]
    covers: [status.clear, status.errors-stay]
    sources: {LH28F016SC: "4.4"}
    steps:
      - lock: block(1)
      - write: {at: block(1), data: 0x40}
      - write: {at: block(1), data: 0x1234}
      - poll: program
      - given: {status: {protected: 1}}
      - write: {at: block(0), data: 0x40}
      - write: {at: block(0), data: 0x5AA5}
      - poll: program
      - shows: {protected: 1}
      - write: 0x50
      - status: {errors: 0}

  - id: clear-boot-protected
    title: SR.1 from a boot block outlasts a good program, until 50h clears it
    needs: [clear-status, protected-bit, boot-blocks, wp]
    covers: [status.clear, status.errors-stay]
    sources: {LRS1329A: "5.1, as in the LH28F016SC"}
    steps:
      - pin: {WP: low}
      - write: {at: chip_block(first_boot), data: 0x40}
      - write: {at: chip_block(first_boot), data: 0x1234}
      - poll: program
      - given: {status: {protected: 1}}
      - write: {at: block(0), data: 0x40}
      - write: {at: block(0), data: 0x5AA5}
      - poll: program
      - shows: {protected: 1}
      - write: 0x50
      - status: {errors: 0}
