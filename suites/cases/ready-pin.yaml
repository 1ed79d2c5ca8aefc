# RY/BY#, and STS with its configuration command, B8h.
# A status read comes before each check for low, which gives the pin its time to fall.
format: 1
suite: ready-pin
cases:
  - id: idle
    title: The pin is high in each read mode of an idle chip
    needs: [ready-pin]
    covers: [ready-pin.level]
    sources: {LH28F320S5: "5.2", 28F160S3/28F320S3: "5.2", LH28F016SC: "5.2", LH28F400SU: "2.1", LRS1329A: "2"}
    steps:
      - ready-pin: high
      - write: 0x90
      - ready-pin: high
      - write: 0xFF
      - write: 0x70
      - ready-pin: high

  - id: power-down
    title: The pin is high in deep power-down, and after a reset that aborted an erase
    needs: [ready-pin]
    covers: [ready-pin.power-down]
    sources: {LH28F320S5: "5.2", 28F160S3/28F320S3: "5.2", LH28F016SC: "5.2", LH28F400SU: "2.1", LRS1329A: "2"}
    steps:
      - pin: {RP: low}
      - ready-pin: high
      - pin: {RP: high}
      - write: {at: block(0), data: 0x20}
      - write: {at: block(0), data: 0xD0}
      - reset: {}
      - ready-pin: high

  - id: program
    title: The pin is low for the length of a program
    needs: [ready-pin, program]
    covers: [ready-pin.level]
    sources: {LH28F320S5: "5.2", 28F160S3/28F320S3: "5.2", LH28F016SC: "5.2", LH28F400SU: "2.1", LRS1329A: "2"}
    steps:
      - write: {at: block(0), data: 0x40}
      - write: {at: block(0), data: 0x1234}
      - while-busy:
          - shows: {ready: 0}
          - ready-pin: low
      - poll: program
      - ready-pin: high

  - id: rises-by-itself
    title: The pin rises at the end of a program with no further command
    needs: [ready-pin, program]
    covers: [ready-pin.level]
    sources: {LH28F320S5: "5.2", 28F160S3/28F320S3: "5.2", LH28F016SC: "5.2", LH28F400SU: "2.1", LRS1329A: "2"}
    steps:
      - write: {at: block(0), data: 0x40}
      - write: {at: block(0), data: 0x1234}
      - poll: program
      - ready-pin: high

  - id: erase
    title: The pin is low for the length of an erase
    needs: [ready-pin, block-erase]
    covers: [ready-pin.level]
    sources: {LH28F320S5: "5.2", 28F160S3/28F320S3: "5.2", LH28F016SC: "5.2", LH28F400SU: "2.1", LRS1329A: "2"}
    steps:
      - write: {at: block(0), data: 0x20}
      - write: {at: block(0), data: 0xD0}
      - while-busy:
          - shows: {ready: 0}
          - ready-pin: low
      - wait: typical(erase) / 32
      - while-busy:
          - shows: {ready: 0}
          - ready-pin: low
      - poll: erase
      - ready-pin: high

  - id: chip-erase
    title: The pin is low for the length of a full chip erase
    needs: [ready-pin, chip-erase]
    covers: [ready-pin.level]
    sources: {LH28F320S5: "4.7, 5.2", 28F160S3/28F320S3: "4.7, 5.2"}
    steps:
      - write: 0x30
      - write: 0xD0
      - while-busy:
          - shows: {ready: 0}
          - ready-pin: low
      - poll: chip-erase
      - ready-pin: high

  - id: erase-unlocked
    title: The pin is low while all unlocked blocks are erased
    needs: [ready-pin, erase-unlocked]
    covers: [ready-pin.level]
    sources: {LH28F400SU: "2.1"}
    steps:
      - write: 0xA7
      - write: 0xD0
      - while-busy:
          - shows: {ready: 0}
          - ready-pin: low
      - poll: chip-erase
      - ready-pin: high

  - id: buffer
    title: The pin is low for the length of a buffered write
    needs: [ready-pin, buffer-write]
    covers: [ready-pin.level]
    sources: {LH28F320S5: "5.2", 28F160S3/28F320S3: "5.2"}
    steps:
      - write: {at: block(0), data: 0xE8}
      - read: {at: block(0), expect: 0x80, mask: 0x80}
      - write: {at: block(0), data: (buffer / cell - 1) & ones}
      - for:
          name: n
          from: 0
          to: (buffer / cell - 1) & ones
          steps:
            - write: {at: block(0) + n * cell, data: 0x1234}
      - write: {at: block(0), data: 0xD0}
      - while-busy:
          - shows: {ready: 0}
          - ready-pin: low
      - poll: buffer
      - ready-pin: high

  - id: two-bytes
    title: The pin is low for the length of a two-byte write
    needs: [ready-pin, x8, two-byte-write]
    covers: [ready-pin.level]
    sources: {LH28F400SU: "2.1"}
    steps:
      - write: 0xFB
      - write: {at: block(0), data: 0x5A}
      - write: {at: block(0) + 1, data: 0xA5}
      - while-busy:
          - shows: {ready: 0}
          - ready-pin: low
      - poll: two-byte-write
      - ready-pin: high

  - id: locks
    title: The pin is low while the lock bits are cleared and while one is set
    needs: [ready-pin, set-lock, clear-locks]
    covers: [ready-pin.level]
    sources: {LH28F320S5: "5.2", 28F160S3/28F320S3: "5.2", LH28F016SC: "5.2"}
    steps:
      - write: 0x60
      - write: 0xD0
      - while-busy:
          - shows: {ready: 0}
          - ready-pin: low
      - poll: clear-locks
      - ready-pin: high
      - write: {at: block(0), data: 0x60}
      - write: {at: block(0), data: 0x01}
      - while-busy:
          - shows: {ready: 0}
          - ready-pin: low
      - poll: set-lock
      - ready-pin: high

  - id: master-lock
    title: The pin is low while the master lock bit is set
    needs: [ready-pin, set-master-lock, vhh]
    covers: [ready-pin.level]
    sources: {LH28F016SC: "5.2"}
    steps:
      - pin: {RP: vhh}
      - write: 0x60
      - write: 0xF1
      - while-busy:
          - shows: {ready: 0}
          - ready-pin: low
      - poll: set-lock
      - ready-pin: high

  - id: erase-suspend
    title: The pin is high in an erase suspend and falls again on resume
    needs: [ready-pin, suspend, resume]
    covers: [ready-pin.suspend]
    sources: {LH28F320S5: "4.10, 4.11", 28F160S3/28F320S3: "4.11, 4.12", LH28F016SC: "4.7, 4.8", LH28F400SU: "2.1", LRS1329A: "2"}
    steps:
      - write: {at: block(1), data: 0x20}
      - write: {at: block(1), data: 0xD0}
      - write: 0xB0
      - write: 0x70
      - poll: erase-suspend
      - given: {status: {ready: 1, erase-suspended: 1}}
      - ready-pin: high
      - write: 0xD0
      - while-busy:
          - shows: {ready: 0}
          - ready-pin: low
      - poll: erase
      - ready-pin: high

  - id: program-suspend
    title: In an erase suspend the pin is low for a program, and high once that is suspended or over
    needs: [ready-pin, program-suspend, program-in-erase-suspend]
    covers: [ready-pin.suspend]
    sources: {LH28F320S5: "4.10, 4.11", 28F160S3/28F320S3: "4.11, 4.12", LH28F016SC: "4.7, 4.8", LRS1329A: "2"}
    steps:
      - write: {at: block(1), data: 0x20}
      - write: {at: block(1), data: 0xD0}
      - write: 0xB0
      - write: 0x70
      - poll: erase-suspend
      - given: {status: {ready: 1, erase-suspended: 1}}
      - write: {at: block(0), data: 0x40}
      - write: {at: block(0), data: 0x1234}
      - while-busy:
          - shows: {ready: 0}
          - ready-pin: low
      - poll: program
      - ready-pin: high
      - write: {at: last(0), data: 0x40}
      - write: {at: last(0), data: 0x1234}
      - write: 0xB0
      - write: 0x70
      - poll: program-suspend
      - given: {status: {ready: 1, program-suspended: 1}}
      - ready-pin: high
      - write: 0xD0
      - poll: program
      - write: 0xD0
      - poll: erase

  - id: sts-pulse-on-erase
    title: In mode 01h STS pulses after an erase and not after a program
    needs: [ready-pin, sts-config]
    covers: [ready-pin.sts-pulse]
    sources: {LH28F320S5: "4.14, Table 12", 28F160S3/28F320S3: "4.10, Table 14"}
    steps:
      - write: 0xB8
      - write: 0x01
      - write: {at: block(0), data: 0x40}
      - write: {at: block(0), data: 0x1234}
      - pulse: {during: program, expect: false}
      - write: {at: block(0), data: 0x20}
      - write: {at: block(0), data: 0xD0}
      - pulse: {during: erase, expect: true}

  - id: sts-pulse-on-write
    title: In mode 02h STS pulses after a program and not after an erase
    needs: [ready-pin, sts-config]
    covers: [ready-pin.sts-pulse]
    sources: {LH28F320S5: "4.14, Table 12", 28F160S3/28F320S3: "4.10, Table 14"}
    steps:
      - write: 0xB8
      - write: 0x02
      - write: {at: block(0), data: 0x40}
      - write: {at: block(0), data: 0x1234}
      - pulse: {during: program, expect: true}
      - write: {at: block(0), data: 0x20}
      - write: {at: block(0), data: 0xD0}
      - pulse: {during: erase, expect: false}

  - id: sts-pulse-on-both
    title: In mode 03h STS pulses after a program, a buffered write and an erase
    needs: [ready-pin, sts-config, buffer-write]
    covers: [ready-pin.sts-pulse]
    sources: {LH28F320S5: "4.14, Table 12", 28F160S3/28F320S3: "4.10, Table 14"}
    steps:
      - write: 0xB8
      - write: 0x03
      - write: {at: last(0), data: 0x40}
      - write: {at: last(0), data: 0x1234}
      - pulse: {during: program, expect: true}
      - write: {at: block(0), data: 0xE8}
      - read: {at: block(0), expect: 0x80, mask: 0x80}
      - write: {at: block(0), data: (buffer / cell - 1) & ones}
      - for:
          name: n
          from: 0
          to: (buffer / cell - 1) & ones
          steps:
            - write: {at: block(0) + n * cell, data: 0x1234}
      - write: {at: block(0), data: 0xD0}
      - pulse: {during: buffer, expect: true}
      - write: {at: block(0), data: 0x20}
      - write: {at: block(0), data: 0xD0}
      - pulse: {during: erase, expect: true}

  - id: sts-pulse-on-locks
    title: Setting a lock bit pulses STS as a write does, and clearing them as an erase does
    needs: [ready-pin, sts-config, set-lock, clear-locks, buffer-stops-at-boundary]
    covers: [ready-pin.sts-pulse]
    sources: {LH28F320S5: "4.14, Table 12"}
    steps:
      # Only the datasheet with that buffer feature says which mode covers the lock commands.
      - write: 0xB8
      - write: 0x02
      - write: {at: block(0), data: 0x60}
      - write: {at: block(0), data: 0x01}
      - pulse: {during: set-lock, expect: true}
      - write: 0x60
      - write: 0xD0
      - pulse: {during: clear-locks, expect: false}
      - write: 0xB8
      - write: 0x01
      - write: {at: block(0), data: 0x60}
      - write: {at: block(0), data: 0x01}
      - pulse: {during: set-lock, expect: false}
      - write: 0x60
      - write: 0xD0
      - pulse: {during: clear-locks, expect: true}

  - id: sts-pulse-on-chip-erase
    title: In mode 01h STS pulses after a full chip erase
    needs: [ready-pin, sts-config, chip-erase, buffer-stops-at-boundary]
    covers: [ready-pin.sts-pulse]
    sources: {LH28F320S5: "4.14, Table 12"}
    steps:
      # Only the datasheet with that buffer feature names the full chip erase.
      - write: 0xB8
      - write: 0x01
      - write: 0x30
      - write: 0xD0
      - pulse: {during: chip-erase, expect: true}

  - id: sts-back-to-level
    title: STS stays high through an erase in a pulse mode, and code 00h brings level mode back
    needs: [ready-pin, sts-config]
    covers: [ready-pin.sts-level, ready-pin.sts-pulse]
    sources: {LH28F320S5: "4.14", 28F160S3/28F320S3: "4.10"}
    steps:
      - write: 0xB8
      - write: 0x03
      - write: {at: block(0), data: 0x20}
      - write: {at: block(0), data: 0xD0}
      - while-busy:
          - shows: {ready: 0}
          - ready-pin: high
      - poll: erase
      - write: 0xB8
      - write: 0x00
      - write: {at: block(0), data: 0x20}
      - write: {at: block(0), data: 0xD0}
      - while-busy:
          - shows: {ready: 0}
          - ready-pin: low
      - poll: erase
      - ready-pin: high

  - id: sts-reset
    title: A reset puts STS back in level mode
    needs: [ready-pin, sts-config]
    covers: [ready-pin.sts-level]
    sources: {LH28F320S5: "4.14", 28F160S3/28F320S3: "4.10"}
    steps:
      - write: 0xB8
      - write: 0x03
      - reset: {}
      - write: {at: block(0), data: 0x20}
      - write: {at: block(0), data: 0xD0}
      - while-busy:
          - shows: {ready: 0}
          - ready-pin: low
      - poll: erase
      - ready-pin: high

  - id: sts-bad-code
    title: An undefined code after B8h is a sequence error
    needs: [sts-config]
    covers: [ready-pin.sts-bad-code]
    sources: {LH28F320S5: "Table 14", 28F160S3/28F320S3: "4.10"}
    steps:
      - write: 0xB8
      - write: 0x04
      - status: {ready: 1, erase-error: 1, program-error: 1}
