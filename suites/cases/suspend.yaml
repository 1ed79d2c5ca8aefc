# Suspend (B0h) and Resume (D0h).
# B0h may come too late, and the read mode is then not stated. So 70h follows it, and `given` skips
# the case if nothing was suspended.
format: 1
suite: suspend
cases:
  - id: erase
    title: B0h suspends an erase and sets SR.6, and D0h clears SR.6 and finishes the erase
    needs: [suspend, resume, block-erase]
    covers: [suspend.erase, suspend.erase-resume]
    sources: {LH28F320S5: "4.10", 28F160S3/28F320S3: "4.11", LH28F016SC: "4.7", LH28F400SU: "4.3, 4.5", LRS1329A: "5.1, 6"}
    steps:
      - program: {at: block(1), data: 0}
      - program: {at: last(1), data: 0}
      - write: {at: block(1), data: 0x20}
      - write: {at: block(1), data: 0xD0}
      - write: 0xB0
      - write: 0x70
      - poll: erase-suspend
      - given:
          status: {erase-suspended: 1}
          otherwise:
            # Without SR.6 the erase must really be over.
            - shows: {ready: 1, errors: 0, program-suspended: 0}
            - write: 0xFF
            - read: {at: block(1), expect: ones}
            - read: {at: last(1), expect: ones}
      - wait: typical(erase)
      - shows: {ready: 1, erase-suspended: 1, errors: 0, program-suspended: 0}
      - write: 0xD0
      - poll: erase
      - shows: {ready: 1, errors: 0, erase-suspended: 0}
      - write: 0xFF
      - read: {at: block(1), expect: ones}
      - read: {at: last(1), expect: ones}

  - id: erase-read
    title: Other blocks can be read in an erase suspend, and D0h then returns to the status
    needs: [suspend, resume, block-erase]
    covers: [suspend.erase-read, suspend.erase-resume]
    sources: {LH28F320S5: "4.10", 28F160S3/28F320S3: "4.11", LH28F016SC: "4.7", LH28F400SU: "1.1", LRS1329A: "1, 5.1"}
    steps:
      - program: {at: block(0), data: 0x1234}
      - program: {at: last(0), data: 0xEDCB}
      - program: {at: block(1), data: 0}
      - write: {at: block(1), data: 0x20}
      - write: {at: block(1), data: 0xD0}
      - write: 0xB0
      - write: 0x70
      - poll: erase-suspend
      - given: {status: {ready: 1, erase-suspended: 1}}
      - write: 0xFF
      - read: {at: block(0), expect: 0x1234}
      - read: {at: last(0), expect: 0xEDCB}
      - status: {ready: 1, erase-suspended: 1}
      - write: 0xFF
      - write: 0xD0
      - poll: erase
      - shows: {ready: 1, errors: 0, erase-suspended: 0}
      - write: 0xFF
      - read: {at: block(1), expect: ones}
      - read: {at: block(0), expect: 0x1234}
      - read: {at: last(0), expect: 0xEDCB}

  - id: erase-again
    title: A resumed erase can be suspended again, and both commands are taken at any address
    needs: [suspend, resume, block-erase]
    covers: [suspend.erase, suspend.erase-resume]
    sources: {LH28F320S5: "4.10", 28F160S3/28F320S3: "4.11", LH28F016SC: "4.7", LH28F400SU: "4.3, 4.5", LRS1329A: "5.1, 6"}
    steps:
      - program: {at: block(1), data: 0}
      - program: {at: last(0), data: 0x1234}
      - write: {at: block(1), data: 0x20}
      - write: {at: block(1), data: 0xD0}
      - for:
          name: n
          from: 0
          to: 1
          steps:
            - write: {at: last(n), data: 0xB0}
            - write: 0x70
            - poll: erase-suspend
            - given: {status: {ready: 1, erase-suspended: 1}}
            - write: {at: last(1 - n), data: 0xD0}
            - wait: typical(erase) / 64
      - poll: erase
      - shows: {ready: 1, errors: 0, erase-suspended: 0}
      - write: 0xFF
      - read: {at: block(1), expect: ones}
      - read: {at: last(0), expect: 0x1234}

  - id: program-in-erase
    title: Another block can be programmed in an erase suspend, and SR.6 stays set
    needs: [program-in-erase-suspend]
    covers: [suspend.erase-program]
    sources: {LH28F320S5: "4.10", 28F160S3/28F320S3: "4.11", LH28F016SC: "4.7", LRS1329A: "1, 5.1"}
    steps:
      - program: {at: block(1), data: 0}
      - write: {at: block(1), data: 0x20}
      - write: {at: block(1), data: 0xD0}
      - write: 0xB0
      - write: 0x70
      - poll: erase-suspend
      - given: {status: {ready: 1, erase-suspended: 1}}
      - write: {at: last(0), data: 0x40}
      - write: {at: last(0), data: 0x1234}
      - poll: program
      - shows: {ready: 1, erase-suspended: 1, program-suspended: 0, errors: 0}
      - write: 0xFF
      - read: {at: last(0), expect: 0x1234}
      - write: 0xD0
      - poll: erase
      - shows: {ready: 1, errors: 0, erase-suspended: 0}
      - write: 0xFF
      - read: {at: block(1), expect: ones}
      - read: {at: last(0), expect: 0x1234}

  - id: buffer-in-erase
    title: A buffered write runs in an erase suspend, and its D0h does not resume the erase
    needs: [buffer-write, buffer-in-erase-suspend]
    covers: [suspend.buffer]
    sources: {LH28F320S5: "4.10, 4.11"}
    steps:
      - program: {at: block(1), data: 0}
      - write: {at: block(1), data: 0x20}
      - write: {at: block(1), data: 0xD0}
      - write: 0xB0
      - write: 0x70
      - poll: erase-suspend
      - given: {status: {ready: 1, erase-suspended: 1}}
      - write: {at: block(0), data: 0xE8}
      - read: {at: block(0), expect: 0x80, mask: 0x80}
      - write: {at: block(0), data: 1}
      - write: {at: block(0), data: 0x1234}
      - write: {at: block(0) + cell, data: 0xEDCB}
      - write: {at: block(0), data: 0xD0}
      - poll: buffer
      - shows: {ready: 1, erase-suspended: 1, errors: 0}
      - write: 0xD0
      - poll: erase
      - shows: {ready: 1, errors: 0, erase-suspended: 0}
      - write: 0xFF
      - read: {at: block(1), expect: ones}
      - read: {at: block(0), expect: 0x1234}
      - read: {at: block(0) + cell, expect: 0xEDCB}

  - id: program
    title: B0h suspends a program and sets SR.2, and D0h clears SR.2 and finishes the program
    needs: [program-suspend]
    covers: [suspend.program, suspend.program-resume]
    sources: {LH28F320S5: "4.11", 28F160S3/28F320S3: "4.12", LH28F016SC: "4.8", LRS1329A: "5.1, 6"}
    steps:
      - write: {at: block(0), data: 0x40}
      - write: {at: block(0), data: 0x1234}
      - write: 0xB0
      - write: 0x70
      - poll: program-suspend
      - given:
          status: {program-suspended: 1}
          otherwise:
            # Without SR.2 the program must really be over.
            - shows: {ready: 1, errors: 0, erase-suspended: 0}
            - write: 0xFF
            - read: {at: block(0), expect: 0x1234}
      - wait: typical(program)
      - shows: {ready: 1, program-suspended: 1, erase-suspended: 0, errors: 0}
      - write: 0xD0
      - poll: program
      - shows: {ready: 1, errors: 0, program-suspended: 0}
      - write: 0xFF
      - read: {at: block(0), expect: 0x1234}

  - id: program-read
    title: Other cells can be read in a program suspend, and D0h then returns to the status
    needs: [program-suspend]
    covers: [suspend.program-resume]
    sources: {LH28F320S5: "4.11", 28F160S3/28F320S3: "4.12", LH28F016SC: "4.8", LRS1329A: "5.1, as in the LH28F016SC"}
    steps:
      - program: {at: last(0), data: 0x5AA5}
      - program: {at: block(1), data: 0xA55A}
      - write: {at: block(0), data: 0x40}
      - write: {at: block(0), data: 0x1234}
      - write: 0xB0
      - write: 0x70
      - poll: program-suspend
      - given: {status: {ready: 1, program-suspended: 1}}
      - write: 0xFF
      - read: {at: last(0), expect: 0x5AA5}
      - read: {at: block(1), expect: 0xA55A}
      - write: 0x70
      - shows: {ready: 1, program-suspended: 1, at: block(1)}
      - write: 0xFF
      - write: 0xD0
      - poll: program
      - shows: {ready: 1, errors: 0, program-suspended: 0}
      - write: 0xFF
      - read: {at: block(0), expect: 0x1234}

  - id: buffer
    title: A buffered write can be suspended and loses nothing when resumed
    needs: [buffer-write, program-suspend, buffer-in-erase-suspend]
    covers: [suspend.buffer, suspend.program]
    sources: {LH28F320S5: "4.10, 4.11"}
    steps:
      # Only the datasheet that allows a buffer in an erase suspend promises this.
      - program: {at: block(1), data: 0xA55A}
      - write: {at: block(0), data: 0xE8}
      - read: {at: block(0), expect: 0x80, mask: 0x80}
      - write: {at: block(0), data: (buffer / cell - 1) & ones}
      - for:
          name: n
          from: 0
          to: (buffer / cell - 1) & ones
          steps:
            - write: {at: block(0) + n * cell, data: 0x5A3C + n * 0x0B07}
      - write: {at: block(0), data: 0xD0}
      - write: 0xB0
      - write: 0x70
      - poll: program-suspend
      - shows: {erase-suspended: 0, errors: 0}
      - given: {status: {ready: 1, program-suspended: 1}}
      - write: 0xFF
      - read: {at: block(1), expect: 0xA55A}
      - write: 0x70
      - shows: {ready: 1, program-suspended: 1, at: block(1)}
      - write: 0xFF
      - write: 0xD0
      - poll: buffer
      - shows: {ready: 1, errors: 0, program-suspended: 0}
      - write: 0xFF
      - for:
          name: n
          from: 0
          to: (buffer / cell - 1) & ones
          steps:
            - read: {at: block(0) + n * cell, expect: 0x5A3C + n * 0x0B07}

  - id: nested
    title: With both suspended, the first D0h resumes the program and the second the erase
    needs: [program-suspend, program-in-erase-suspend]
    covers: [suspend.nested]
    sources: {LH28F320S5: "4.10", 28F160S3/28F320S3: "4.11", LH28F016SC: "4.7", LRS1329A: "5.1, as in the LH28F016SC"}
    steps:
      - program: {at: last(0), data: 0x5AA5}
      - program: {at: block(1), data: 0}
      - write: {at: block(1), data: 0x20}
      - write: {at: block(1), data: 0xD0}
      - write: 0xB0
      - write: 0x70
      - poll: erase-suspend
      - given: {status: {ready: 1, erase-suspended: 1}}
      - write: {at: block(0), data: 0x40}
      - write: {at: block(0), data: 0x1234}
      - write: 0xB0
      - write: 0x70
      - poll: program-suspend
      - given: {status: {ready: 1, program-suspended: 1}}
      - shows: {erase-suspended: 1, errors: 0}
      - write: 0xFF
      - read: {at: last(0), expect: 0x5AA5}
      - write: 0xD0
      - poll: program
      - shows: {ready: 1, erase-suspended: 1, program-suspended: 0, errors: 0}
      - write: 0xFF
      - read: {at: block(0), expect: 0x1234}
      - write: 0xD0
      - poll: erase
      - shows: {ready: 1, errors: 0, erase-suspended: 0}
      - write: 0xFF
      - read: {at: block(1), expect: ones}

  - id: query
    title: The query table can be read in an erase suspend and in a program suspend
    needs: [query-in-suspend, program-suspend]
    covers: [suspend.query]
    sources: {28F160S3/28F320S3: "Table 11"}
    steps:
      - write: {at: block(1), data: 0x20}
      - write: {at: block(1), data: 0xD0}
      - write: 0xB0
      - write: 0x70
      - poll: erase-suspend
      - given: {status: {ready: 1, erase-suspended: 1}}
      - write: 0x98
      - read: {at: offset(0x10), expect: 0x51, mask: 0xFF}
      - write: 0xFF
      - write: 0xD0
      - poll: erase
      - shows: {ready: 1, errors: 0, erase-suspended: 0}
      - write: 0xFF
      - write: {at: block(0), data: 0x40}
      - write: {at: block(0), data: 0x1234}
      - write: 0xB0
      - write: 0x70
      - poll: program-suspend
      - given: {status: {ready: 1, program-suspended: 1}}
      - write: 0x98
      - read: {at: offset(0x11), expect: 0x52, mask: 0xFF}
      - write: 0xFF
      - write: 0xD0
      - poll: program
      - shows: {ready: 1, errors: 0, program-suspended: 0}
      - write: 0xFF
      - read: {at: block(0), expect: 0x1234}

  - id: clear-ignored
    title: 50h clears nothing in an erase suspend or in a program suspend
    needs: [program-suspend, clear-status]
    covers: [suspend.no-clear]
    sources: {LH28F320S5: "4.4", 28F160S3/28F320S3: "4.5", LH28F016SC: "4.4", LRS1329A: "5.1, as in the LH28F016SC"}
    steps:
      - write: 0x20
      - write: 0xFF
      - given: {status: {erase-error: 1, program-error: 1}}
      - write: {at: block(1), data: 0x20}
      - write: {at: block(1), data: 0xD0}
      - write: 0xB0
      - write: 0x70
      - poll: erase-suspend
      - given: {status: {ready: 1, erase-suspended: 1}}
      - write: 0x50
      - status: {ready: 1, erase-suspended: 1, erase-error: 1, program-error: 1}
      - write: 0xD0
      - poll: erase
      - write: {at: block(0), data: 0x40}
      - write: {at: block(0), data: 0x1234}
      - write: 0xB0
      - write: 0x70
      - poll: program-suspend
      - given: {status: {ready: 1, program-suspended: 1}}
      - write: 0x50
      - status: {ready: 1, program-suspended: 1, erase-error: 1, program-error: 1}
      - write: 0xD0
      - poll: program

  - id: too-late
    title: B0h after an erase has finished suspends nothing, then or later
    needs: [suspend, block-erase, not pending-suspend]
    covers: [suspend.erase]
    sources: {LH28F320S5: "4.10", 28F160S3/28F320S3: "4.11", LH28F016SC: "4.7", LRS1329A: "5.1, 6"}
    steps:
      - write: {at: block(0), data: 0x20}
      - write: {at: block(0), data: 0xD0}
      - poll: erase
      - write: 0xB0
      - status: {ready: 1, errors: 0, erase-suspended: 0, program-suspended: 0}
      - write: 0xFF
      - program: {at: block(0), data: 0x1234}
      - read: {at: block(0), expect: 0x1234}
      - write: {at: block(0), data: 0x20}
      - write: {at: block(0), data: 0xD0}
      - poll: erase
      - shows: {ready: 1, errors: 0, erase-suspended: 0}
      - write: 0xFF
      - read: {at: block(0), expect: ones}

  - id: pending
    title: After a B0h that suspended nothing, the next erase is complete once D0h has followed it
    needs: [pending-suspend]
    covers: [suspend.pending]
    sources: {LH28F400SU: "4.3, note 4"}
    steps:
      - program: {at: block(0), data: 0}
      - write: 0xB0
      - write: {at: block(0), data: 0x20}
      - write: {at: block(0), data: 0xD0}
      - write: 0x70
      - poll: erase
      - write: 0xD0
      - write: 0x70
      - poll: erase
      - shows: {ready: 1, erase-suspended: 0}
      - write: 0xFF
      - read: {at: block(0), expect: ones}
