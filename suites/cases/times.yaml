# The limits on operation times and suspend latencies. Typical times are never limits.
format: 1
suite: times
cases:
  - id: program
    title: A program ends within its limits, whether it clears every bit or one
    needs: [program, max(program) or min(program)]
    covers: [times.program]
    sources: {LH28F320S5: "6.2.8", LH28F016SC: "6.2.8", LH28F400SU: "6.7"}
    steps:
      - write: {at: block(0), data: 0x40}
      - write: {at: block(0), data: 0}
      - timed: program
      - write: {at: last(0), data: 0x40}
      - write: {at: last(0), data: ones - 1}
      - timed: program

  - id: buffer
    title: A full buffer is programmed within the maximum time
    needs: [buffer-write, max(buffer)]
    covers: [times.buffer]
    sources: {LH28F320S5: "6.2.8"}
    steps:
      - write: {at: block(0), data: 0xE8}
      - read: {at: block(0), expect: 0x80, mask: 0x80}
      - write: {at: block(0), data: (buffer / cell - 1) & ones}
      - for:
          name: n
          from: 0
          to: (buffer / cell - 1) & ones
          steps:
            - write: {at: block(0) + n * cell, data: 0}
      - write: {at: block(0), data: 0xD0}
      - timed: buffer

  - id: erase
    title: A block erase ends within its limits
    needs: [block-erase, max(erase) or min(erase)]
    covers: [times.erase]
    sources: {LH28F320S5: "6.2.8", LH28F016SC: "6.2.8", LH28F400SU: "6.7, 6.9"}
    steps:
      - program: {at: block(0), data: 0}
      - write: {at: block(0), data: 0x20}
      - write: {at: block(0), data: 0xD0}
      - timed: erase

  - id: chip-erase
    title: A full chip erase ends within the maximum time
    needs: [chip-erase, max(chip-erase)]
    covers: [times.chip-erase]
    sources: {LH28F320S5: "6.2.8"}
    steps:
      - write: 0x30
      - write: 0xD0
      - timed: chip-erase

  - id: erase-unlocked
    title: Erasing all unlocked blocks ends within the maximum time
    needs: [erase-unlocked, max(chip-erase)]
    covers: [times.chip-erase]
    sources: {LH28F400SU: "6.9"}
    steps:
      - write: 0xA7
      - write: 0xD0
      - timed: chip-erase

  - id: set-lock
    title: A lock bit is set within the maximum time
    needs: [set-lock, max(set-lock)]
    covers: [times.locks]
    sources: {LH28F320S5: "6.2.8", LH28F016SC: "6.2.8"}
    steps:
      - write: {at: block(0), data: 0x60}
      - write: {at: block(0), data: 0x01}
      - timed: set-lock

  - id: clear-locks
    title: The lock bits are cleared within the maximum time
    needs: [clear-locks, max(clear-locks)]
    covers: [times.locks]
    sources: {LH28F320S5: "6.2.8", LH28F016SC: "6.2.8"}
    steps:
      - lock: block(0)
      - write: 0x60
      - write: 0xD0
      - timed: clear-locks

  - id: erase-suspend
    title: An erase is suspended within the maximum latency
    needs: [suspend, max(erase-suspend)]
    covers: [times.suspend]
    sources: {LH28F320S5: "6.2.8", 28F160S3/28F320S3: "6.2.7", LH28F016SC: "6.2.8", LRS1329A: "12.5"}
    steps:
      # No 70h, which would restart the clock. A chip that has finished and gone back to the array reads as ready.
      - write: {at: block(0), data: 0x20}
      - write: {at: block(0), data: 0xD0}
      - write: 0xB0
      - timed: erase-suspend
      - given: {status: {erase-suspended: 1}}
      - write: 0xD0
      - poll: erase

  - id: program-suspend
    title: A program is suspended or over within the maximum latency
    needs: [program-suspend, max(program-suspend)]
    covers: [times.suspend]
    sources: {LH28F320S5: "6.2.8", 28F160S3/28F320S3: "6.2.7", LH28F016SC: "6.2.8", LRS1329A: "12.5"}
    steps:
      # DQ7 of the data is 1, so that the array too would read as ready.
      - write: {at: block(0), data: 0x40}
      - write: {at: block(0), data: 0x0080}
      - write: 0xB0
      - timed: program-suspend
      - given: {status: {program-suspended: 1}}
      - write: 0xD0
      - poll: program

  - id: buffer-suspend
    title: A buffered write is suspended or over within the maximum latency
    needs: [buffer-write, buffer-in-erase-suspend, max(program-suspend)]
    covers: [times.suspend, suspend.buffer]
    sources: {LH28F320S5: "4.11, 6.2.8"}
    steps:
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
      - write: 0xB0
      - timed: program-suspend
      - given: {status: {program-suspended: 1}}
      - write: 0xD0
      - poll: buffer

  - id: nested-suspend
    title: A program in an erase suspend is suspended or over within the maximum latency
    needs: [program-suspend, program-in-erase-suspend, max(program-suspend)]
    covers: [times.suspend, suspend.nested]
    sources: {LH28F320S5: "4.10, 6.2.8", 28F160S3/28F320S3: "4.11, 6.2.7", LH28F016SC: "4.7, 6.2.8", LRS1329A: "12.5, as in the LH28F016SC"}
    steps:
      - write: {at: block(1), data: 0x20}
      - write: {at: block(1), data: 0xD0}
      - write: 0xB0
      - write: 0x70
      - poll: erase-suspend
      - given: {status: {ready: 1, erase-suspended: 1}}
      - write: {at: block(0), data: 0x40}
      - write: {at: block(0), data: 0x0080}
      - write: 0xB0
      - timed: program-suspend
      - given: {status: {program-suspended: 1}}
      - write: 0xD0
      - poll: program
      - write: 0xD0
      - poll: erase
