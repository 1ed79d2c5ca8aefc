# The datasheets' testable statements, in our own words. See docs/writing-suites.md.
# The LRS1329A's command descriptions are in an appendix that we lack. Where the LH28F016SC's stand
# in for them, the source says so.
format: 1
requirements:
  # Reading
  - id: read.array
    text: After FFh, reads give the array's contents until another command is written.
    needs: [read-array]
    sources: {LH28F320S5: "4.1", 28F160S3/28F320S3: "4.1", LH28F016SC: "4.1", LH28F400SU: "4.3", LRS1329A: "5.1"}
    checks: [array-read]
  - id: read.addressing
    text: Each address in the memory map selects a cell of its own.
    needs: [read-array]
    sources:
      LH28F320S5: "Table 2, Figure 3"
      28F160S3/28F320S3: "Table 1, 1.2"
      LH28F016SC: "Table 2, Figure 3"
      LH28F400SU: "2.1, 3.0"
      LRS1329A: "2, 7"
  - id: read.any-vpp
    text: Every read mode works whatever the level of Vpp.
    needs: [read-array]
    sources: {LH28F320S5: "3.1", 28F160S3/28F320S3: "3.1", LH28F016SC: "3.1", LH28F400SU: "6.4", LRS1329A: "3, 11"}
  - id: read.at-vhh
    text: Reads work with RP# at VHH as they do with it high.
    needs: [vhh]
    sources: {LH28F016SC: "3.1", LRS1329A: "2"}
  - id: read.byte-order
    text: BYTE# picks the width. In x8 the lowest address bit picks the low or the high byte of a word.
    needs: [both-widths]
    sources: {LH28F320S5: "Table 2", 28F160S3/28F320S3: "1.2", LH28F400SU: "2.1", LRS1329A: "2, 7"}
  - id: read.command-address
    text: A command that selects a read mode may be written to any address.
    needs: [read-array]
    sources: {LH28F320S5: "Table 4", 28F160S3/28F320S3: "Table 3", LH28F016SC: "Table 4", LH28F400SU: "4.3", LRS1329A: "5.1"}
  - id: read.command-byte
    text: In x16 only DQ0-7 carry a command.
    needs: [both-widths]
    sources: {LH28F320S5: "Table 2", 28F160S3/28F320S3: "Table 3, note 4", LH28F400SU: "2.1", LRS1329A: "5.1"}
  - id: read.not-while-busy
    text: A busy chip does not act on FFh.
    needs: [read-array, not protect-commands]
    sources: {LH28F320S5: "4.1", 28F160S3/28F320S3: "4.1", LH28F016SC: "4.1", LRS1329A: "5.1, as in the LH28F016SC"}
  - id: read.outputs-float
    text: The data pins float while the chip is deselected, in reset, or has OE# high.
    needs: [read-array]
    sources: {LH28F320S5: "3.2, 3.3", 28F160S3/28F320S3: "3.2, 3.3", LH28F016SC: "3.2, 3.3", LH28F400SU: "4.1, 4.2", LRS1329A: "3"}
    unobservable: A logic channel shows a floating line as 0 or 1, like a driven one.

  # Identifier codes
  - id: identifier.codes
    text: After 90h, offset 0 gives the manufacturer code and offset 1 the device code.
    needs: [read-identifier]
    sources:
      LH28F320S5: "4.2, Table 5"
      28F160S3/28F320S3: "4.3, Table 12"
      LH28F016SC: "4.2, Table 5"
      LH28F400SU: "4.1, 4.2"
      LRS1329A: "5.2"
    checks: [identifier]
  - id: identifier.upper-byte
    text: In x16 both codes are 16 bits wide.
    needs: [upper-byte]
    sources: {LH28F400SU: "4.1"}
  - id: identifier.either-byte
    text: In x8 each code appears at both byte addresses of its word.
    needs: [query, both-widths]
    sources: {LH28F320S5: "Table 5", 28F160S3/28F320S3: "Table 12, note 2"}
  - id: identifier.mode-lasts
    text: Identifier mode lasts until the next valid command.
    needs: [read-identifier]
    sources: {LH28F320S5: "4.2", 28F160S3/28F320S3: "4.3", LH28F016SC: "4.2", LH28F400SU: "4.3", LRS1329A: "5.1, as in the LH28F016SC"}
  - id: identifier.block-lock
    text: In identifier mode, DQ0 at offset 2 of a block is that block's lock bit.
    needs: [set-lock]
    sources: {LH28F320S5: "4.2, Table 5", 28F160S3/28F320S3: "4.3, Table 12", LH28F016SC: "4.2, Table 5"}
    checks: [block-status]
  - id: identifier.master-lock
    text: In identifier mode, DQ0 at offset 3 is the master lock bit.
    needs: [master-lock]
    sources: {LH28F016SC: "4.2, Table 5"}
  - id: identifier.erase-status
    text: DQ1 at offset 2 of a block is 1 from an unfinished erase of that block until a finished one.
    needs: [block-erase-status]
    sources: {LH28F320S5: "4.2, 4.5.1", 28F160S3/28F320S3: "4.2.3, 4.3"}

  # Query
  - id: query.identification
    text: After 98h, offsets 10h-1Ah hold QRY, the command set and the address of the extended table.
    needs: [query]
    sources: {LH28F320S5: "4.5.2", 28F160S3/28F320S3: "4.2.4"}
    checks: [query]
  - id: query.system-interface
    text: Offsets 1Bh-26h hold the supply ranges and the timeouts.
    needs: [query]
    sources: {LH28F320S5: "4.5.3", 28F160S3/28F320S3: "4.2.5"}
    checks: [query]
  - id: query.geometry
    text: From offset 27h come the size, the bus interface, the buffer size and the erase regions.
    needs: [query]
    sources: {LH28F320S5: "4.5.4", 28F160S3/28F320S3: "4.2.6"}
    checks: [query]
  - id: query.extended
    text: The extended table holds PRI, its version, the optional features and the best supply voltages.
    needs: [query]
    sources: {LH28F320S5: "4.5.5", 28F160S3/28F320S3: "4.2.7"}
    checks: [query]
  - id: query.layout
    text: A query byte has 00h above it in x16, and appears at both byte addresses of its word in x8.
    needs: [query, both-widths]
    sources: {LH28F320S5: "4.5, Table 6", 28F160S3/28F320S3: "4.2.1"}
  - id: query.first-offsets
    text: Query offsets 0 and 1 hold the identifier codes, or 00h where they are unassigned.
    needs: [query]
    sources: {LH28F320S5: "4.5", 28F160S3/28F320S3: "4.2.2, Table 6"}
  - id: query.block-status
    text: Query mode shows each block's lock and erase-status bits at offset 2 of the block.
    needs: [query, block-erase-status]
    sources: {LH28F320S5: "4.5.1", 28F160S3/28F320S3: "4.2.3"}
  - id: query.mode-lasts
    text: Query mode lasts until the next valid command.
    needs: [query]
    sources: {LH28F320S5: "3.1, 4.5", 28F160S3/28F320S3: "3.1, 4.2"}

  # Status register
  - id: status.read
    text: After 70h, a read of any address gives the status register until the next valid command.
    needs: [read-status]
    sources: {LH28F320S5: "4.3", 28F160S3/28F320S3: "4.4", LH28F016SC: "4.3", LH28F400SU: "4.3, 4.5", LRS1329A: "5.1, 6"}
    checks: [status]
  - id: status.busy
    text: SR.7 is 0 while the write state machine works and 1 once it has finished.
    needs: [read-status]
    sources: {LH28F320S5: "4.3, Table 14", 28F160S3/28F320S3: "4.4, Table 15", LH28F016SC: "4.3, Table 7", LH28F400SU: "4.5", LRS1329A: "6"}
    checks: [status]
  - id: status.latch
    text: The status is latched as a read begins, so it changes only from one read cycle to the next.
    needs: [read-status, not protect-commands]
    sources: {LH28F320S5: "4.3", 28F160S3/28F320S3: "4.4", LH28F016SC: "4.3", LRS1329A: "5.1, as in the LH28F016SC"}
    checks: [status-latch]
  - id: status.errors-stay
    text: An error bit stays set until 50h or a reset.
    needs: [clear-status]
    sources: {LH28F320S5: "4.4", 28F160S3/28F320S3: "4.5", LH28F016SC: "4.4", LH28F400SU: "4.3, 4.5", LRS1329A: "5.1, as in the LH28F016SC"}
  - id: status.errors-accumulate
    text: Programs and erases still run while error bits are set, and leave them set.
    needs: [clear-status, not protect-commands]
    sources: {LH28F320S5: "4.4", 28F160S3/28F320S3: "4.5", LH28F016SC: "4.4", LRS1329A: "5.1, as in the LH28F016SC"}
  - id: status.clear
    text: 50h clears the error bits, at any Vpp, and does not touch SR.7.
    needs: [clear-status]
    sources:
      LH28F320S5: "4.4"
      28F160S3/28F320S3: "4.5"
      LH28F016SC: "4.4"
      LH28F400SU: "4.3, note 3"
      LRS1329A: "5.1, as in the LH28F016SC"
    checks: [clear-status]
  - id: status.not-continuous
    text: Vpp and the locks show in the status only after an operation has been attempted.
    needs: [read-status]
    sources: {LH28F320S5: "Table 14", 28F160S3/28F320S3: "Table 15", LH28F016SC: "Table 7", LH28F400SU: "4.5", LRS1329A: "6"}
  - id: status.cell-failure
    text: SR.4 reports a cell that would not program, and SR.5 one that would not erase.
    needs: [read-status]
    sources: {LH28F320S5: "4.6, 4.8", 28F160S3/28F320S3: "4.6, 4.9", LH28F016SC: "4.5, 4.6", LH28F400SU: "4.5", LRS1329A: "6"}
    unobservable: A sound chip cannot be made to fail a cell.

  # Programming
  - id: program.writes-cell
    text: 40h and then an address and data program that cell and no other.
    needs: [program]
    sources: {LH28F320S5: "4.8", 28F160S3/28F320S3: "4.9", LH28F016SC: "4.6", LH28F400SU: "4.3", LRS1329A: "5.1"}
    checks: [program]
  - id: program.alternate-setup
    text: 10h does the same as 40h.
    needs: [program]
    sources: {LH28F320S5: "4.8", 28F160S3/28F320S3: "4.9", LH28F016SC: "4.6", LH28F400SU: "4.3", LRS1329A: "5.1"}
  - id: program.shows-status
    text: From a program's data cycle until the next command, reads give the status.
    needs: [program]
    sources:
      LH28F320S5: "4.8"
      28F160S3/28F320S3: "4.9"
      LH28F016SC: "4.6"
      LH28F400SU: "4.3, note 2"
      LRS1329A: "5.1, as in the LH28F016SC"
  - id: program.only-clears-bits
    text: Programming turns ones into zeros and never the reverse. A 1 written over a 0 is no error.
    needs: [program]
    sources: {LH28F320S5: "4.8", 28F160S3/28F320S3: "4.9", LH28F016SC: "4.6", LH28F400SU: "5.1", LRS1329A: "17.3"}
  - id: program.setup-address
    text: The program setup may be written to any address.
    needs: [program, not first-cycle-address]
    sources: {28F160S3/28F320S3: "Table 3", LH28F400SU: "4.3"}
  - id: program.low-vpp
    text: With Vpp locked out, a program changes nothing and sets SR.3.
    needs: [program]
    sources: {LH28F320S5: "4.8", 28F160S3/28F320S3: "4.9", LH28F016SC: "4.6", LH28F400SU: "4.1, 4.5", LRS1329A: "5.3, 6"}
    checks: [low-vpp]
  - id: program.two-bytes
    text: >-
      In x8, FBh and two data cycles program both bytes of a word. A-1 in the first of them says which byte
      comes first.
    needs: [two-byte-write]
    sources: {LH28F400SU: "4.4, note 5"}

  # Erasing
  - id: erase.sets-ones
    text: 20h and then D0h anywhere in a block set all of that block to ones.
    needs: [block-erase]
    sources: {LH28F320S5: "4.6", 28F160S3/28F320S3: "4.6", LH28F016SC: "4.5", LH28F400SU: "4.3", LRS1329A: "5.1"}
    checks: [erase]
  - id: erase.one-block
    text: A block erase leaves every other block of the memory map as it was.
    needs: [block-erase]
    sources:
      LH28F320S5: "4.6, Figure 3"
      28F160S3/28F320S3: "1.2, 4.6"
      LH28F016SC: "4.5, Figure 3"
      LH28F400SU: "1.1, 3.0"
      LRS1329A: "5.1, 7"
  - id: erase.shows-status
    text: From an erase's confirm until the next command, reads give the status.
    needs: [block-erase]
    sources:
      LH28F320S5: "4.6"
      28F160S3/28F320S3: "4.6"
      LH28F016SC: "4.5"
      LH28F400SU: "4.3, note 2"
      LRS1329A: "5.1, as in the LH28F016SC"
  - id: erase.bad-confirm
    text: Anything but D0h after 20h sets SR.4 and SR.5 and erases nothing.
    needs: [block-erase]
    sources: {LH28F320S5: "4.6", 28F160S3/28F320S3: "4.6", LH28F016SC: "4.5", LH28F400SU: "4.5", LRS1329A: "6"}
    checks: [sequence-error]
  - id: erase.setup-address
    text: The erase setup may be written to any address, since the confirm picks the block.
    needs: [block-erase, not first-cycle-address, not none]
    sources: {28F160S3/28F320S3: "Table 3", LH28F400SU: "4.3"}
  - id: erase.low-vpp
    text: With Vpp locked out, an erase changes nothing and sets SR.3.
    needs: [block-erase]
    sources: {LH28F320S5: "4.6", 28F160S3/28F320S3: "4.6", LH28F016SC: "4.5", LH28F400SU: "4.1, 4.5", LRS1329A: "5.3, 6"}
    checks: [low-vpp]
  - id: chip-erase.all-blocks
    text: With no block locked, the full erase and its confirm set the whole array to ones.
    needs: [chip-erase or erase-unlocked]
    sources: {LH28F320S5: "4.7", 28F160S3/28F320S3: "4.7", LH28F400SU: "4.4"}
  - id: chip-erase.locks
    text: A full chip erase spares the locked blocks if WP# is low, and erases them too if it is high.
    needs: [chip-erase, lock-bits-wp]
    sources: {LH28F320S5: "4.7, Table 13", 28F160S3/28F320S3: "4.7, Table 13"}
  - id: chip-erase.unlocked-only
    text: A7h goes by the stored lock bits, even straight after a reset, and leaves them in effect.
    needs: [erase-unlocked]
    sources: {LH28F400SU: "1.1, 5.1"}
  - id: chip-erase.bad-confirm
    text: A full erase without its confirm sets SR.4 and SR.5 and erases nothing.
    needs: [chip-erase or erase-unlocked]
    sources: {LH28F320S5: "4.7", 28F160S3/28F320S3: "4.7", LH28F400SU: "Figure 5-7"}
  - id: chip-erase.low-vpp
    text: With Vpp locked out, a full erase changes nothing and sets SR.3.
    needs: [chip-erase or erase-unlocked]
    sources: {LH28F320S5: "4.7", 28F160S3/28F320S3: "4.7", LH28F400SU: "4.1, Figure 5-7"}
  - id: chip-erase.no-suspend
    text: B0h does not suspend a full chip erase.
    needs: [chip-erase, suspend]
    sources: {LH28F320S5: "4.7", 28F160S3/28F320S3: "4.7"}

  # Write buffers
  - id: buffer.available
    text: After E8h, reads give the extended status, in which XSR.7 says whether a buffer is free.
    needs: [buffer-write]
    sources: {LH28F320S5: "4.9, Table 14.1", 28F160S3/28F320S3: "4.8, Table 16"}
    checks: [buffer]
  - id: buffer.writes
    text: A count of N, N + 1 data cycles and D0h program those cells and no others, up to a whole buffer.
    needs: [buffer-write]
    sources: {LH28F320S5: "4.9", 28F160S3/28F320S3: "4.8, Table 3"}
  - id: buffer.addresses
    text: A buffered write may start at any cell. Its other addresses need only lie within the count from there.
    needs: [buffer-write]
    sources: {LH28F320S5: "4.9", 28F160S3/28F320S3: "4.8"}
  - id: buffer.queue
    text: One buffer can be loaded while the other is being programmed. With both in use, XSR.7 is 0.
    needs: [two-buffers]
    sources: {LH28F320S5: "4.9", 28F160S3/28F320S3: "4.8"}
  - id: buffer.bad-sequence
    text: A buffered write that breaks the sequence sets SR.4 and SR.5.
    needs: [buffer-write]
    sources: {LH28F320S5: "4.9", 28F160S3/28F320S3: "4.8"}
  - id: buffer.block-boundary
    text: A buffered write that runs past the end of a block stops and sets SR.4 and SR.5.
    needs: [buffer-write]
    sources: {LH28F320S5: "4.9", 28F160S3/28F320S3: "4.8"}
  - id: buffer.after-error
    text: No buffer is offered while SR.4 or SR.5 is set.
    needs: [buffer-write]
    sources: {LH28F320S5: "4.9", 28F160S3/28F320S3: "4.8"}
  - id: buffer.low-vpp
    text: With Vpp locked out, a buffered write changes nothing and reports a failure.
    needs: [buffer-write]
    sources: {LH28F320S5: "4.9", 28F160S3/28F320S3: "4.8, 5.5"}

  # Suspend and resume
  - id: suspend.erase
    text: B0h halts an erase and sets SR.7 and SR.6, unless the erase finishes first.
    needs: [suspend]
    sources: {LH28F320S5: "4.10", 28F160S3/28F320S3: "4.11", LH28F016SC: "4.7", LH28F400SU: "4.3, 4.5", LRS1329A: "5.1, 6"}
    checks: [erase-suspend]
  - id: suspend.erase-read
    text: The other blocks can be read while an erase is suspended.
    needs: [suspend]
    sources: {LH28F320S5: "4.10", 28F160S3/28F320S3: "4.11", LH28F016SC: "4.7", LH28F400SU: "1.1", LRS1329A: "1, 5.1"}
  - id: suspend.erase-resume
    text: D0h clears SR.6, returns to the status and lets the erase finish.
    needs: [suspend, resume]
    sources: {LH28F320S5: "4.10", 28F160S3/28F320S3: "4.11", LH28F016SC: "4.7", LH28F400SU: "4.3", LRS1329A: "5.1, as in the LH28F016SC"}
  - id: suspend.erase-program
    text: The other blocks can be programmed while an erase is suspended, and it stays suspended.
    needs: [program-in-erase-suspend]
    sources: {LH28F320S5: "4.10", 28F160S3/28F320S3: "4.11", LH28F016SC: "4.7", LRS1329A: "1, 5.1"}
  - id: suspend.buffer
    text: A buffered write can run in an erase suspend, and can itself be suspended.
    needs: [buffer-in-erase-suspend]
    sources: {LH28F320S5: "4.10, 4.11"}
  - id: suspend.program
    text: B0h halts a program and sets SR.7 and SR.2, unless the program finishes first.
    needs: [program-suspend]
    sources: {LH28F320S5: "4.11", 28F160S3/28F320S3: "4.12", LH28F016SC: "4.8", LRS1329A: "5.1, 6"}
    checks: [program-suspend]
  - id: suspend.program-resume
    text: Other cells can be read while a program is suspended. D0h clears SR.2 and lets it finish.
    needs: [program-suspend]
    sources: {LH28F320S5: "4.11", 28F160S3/28F320S3: "4.12", LH28F016SC: "4.8", LRS1329A: "5.1, as in the LH28F016SC"}
  - id: suspend.nested
    text: A program begun in an erase suspend can be suspended too. It resumes and finishes before the erase does.
    needs: [program-suspend, program-in-erase-suspend]
    sources: {LH28F320S5: "4.10", 28F160S3/28F320S3: "4.11", LH28F016SC: "4.7", LRS1329A: "5.1, as in the LH28F016SC"}
  - id: suspend.query
    text: The query table can be read during either suspend.
    needs: [query-in-suspend]
    sources: {28F160S3/28F320S3: "Table 11"}
  - id: suspend.no-clear
    text: 50h has no effect during a suspend.
    needs: [program-suspend]
    sources: {LH28F320S5: "4.4", 28F160S3/28F320S3: "4.5", LH28F016SC: "4.4", LRS1329A: "5.1, as in the LH28F016SC"}
  - id: suspend.pending
    text: After a B0h that suspended nothing, the next erase needs a D0h after it.
    needs: [pending-suspend]
    sources: {LH28F400SU: "4.3, note 4"}

  # Protection
  - id: protection.set-lock
    text: 60h and then 01h anywhere in a block set that block's lock bit and no other.
    needs: [set-lock]
    sources: {LH28F320S5: "4.12", 28F160S3/28F320S3: "4.13", LH28F016SC: "4.9"}
  - id: protection.clear-locks
    text: 60h and then D0h clear all block lock bits at once.
    needs: [clear-locks]
    sources: {LH28F320S5: "4.13", 28F160S3/28F320S3: "4.14", LH28F016SC: "4.10"}
  - id: protection.bad-confirm
    text: 60h without a valid confirm sets SR.4 and SR.5 and changes no lock bit.
    needs: [set-lock]
    sources: {LH28F320S5: "4.12, 4.13", 28F160S3/28F320S3: "4.13, 4.14", LH28F016SC: "4.9, 4.10"}
  - id: protection.low-vpp
    text: With Vpp locked out, no lock bit can be changed.
    needs: [set-lock or lock-block]
    sources: {LH28F320S5: "4.12, 4.13, 5.5", 28F160S3/28F320S3: "4.13, 4.14, 5.5", LH28F016SC: "4.9, 4.10, 5.5", LH28F400SU: "4.1, note 5"}
  - id: protection.locks-last
    text: Lock bits are kept through a reset.
    needs: [set-lock or lock-block]
    sources: {LH28F320S5: "4.12, 5.6", 28F160S3/28F320S3: "4.13, 5.6", LH28F016SC: "4.9, 5.6", LH28F400SU: "1.1"}
  - id: protection.wp-locked
    text: >-
      With WP# low, a locked block refuses a program or buffered write with SR.1 and SR.4, and an erase with
      SR.1 and SR.5.
    needs: [lock-bits-wp]
    sources: {LH28F320S5: "4.6, 4.8, 4.9, Table 13", 28F160S3/28F320S3: "4.6, 4.8, 4.9, Table 13"}
    checks: [locked]
  - id: protection.wp-open
    text: A block can be programmed and erased if its lock bit is clear or WP# is high.
    needs: [lock-bits-wp]
    sources: {LH28F320S5: "Table 13", 28F160S3/28F320S3: "Table 13"}
  - id: protection.wp-guards-locks
    text: With WP# low, setting a lock bit fails with SR.1 and SR.4, and clearing them fails with SR.1 and SR.5.
    needs: [lock-bits-wp]
    sources: {LH28F320S5: "4.12, 4.13, Table 13", 28F160S3/28F320S3: "4.13, 4.14, Table 13"}
  - id: protection.rp-locked
    text: >-
      With RP# at its normal high level, a locked block refuses a program with SR.1 and SR.4, and an erase with
      SR.1 and SR.5.
    needs: [master-lock]
    sources: {LH28F016SC: "4.5, 4.6, Table 6"}
    checks: [locked]
  - id: protection.rp-open
    text: >-
      A block can be programmed and erased if its lock bit is clear or RP# is at VHH, whatever the master lock
      bit.
    needs: [master-lock]
    sources: {LH28F016SC: "Table 6"}
  - id: protection.set-master
    text: 60h and F1h set the master lock bit for good if RP# is at VHH, and otherwise fail with SR.1 and SR.4.
    needs: [master-lock]
    sources: {LH28F016SC: "4.9, 4.10, Table 6"}
  - id: protection.master-guards-locks
    text: Once the master lock bit is set, block lock bits change only with RP# at VHH.
    needs: [master-lock]
    sources: {LH28F016SC: "4.9, 4.10, Table 6"}
  - id: protection.locked-after-reset
    text: After a reset every block refuses programs and block erases until a protect command is given.
    needs: [protect-commands]
    sources: {LH28F400SU: "4.4, 5.1"}
  - id: protection.protect-set
    text: After 57h and D0h, just the blocks whose lock bit is set refuse programs and erases.
    needs: [protect-commands]
    sources: {LH28F400SU: "4.4, 5.1"}
  - id: protection.protect-reset
    text: After 47h and D0h, every block can be programmed and erased.
    needs: [protect-commands]
    sources: {LH28F400SU: "4.4, note 3"}
  - id: protection.lock-block
    text: >-
      77h and D0h, given after 47h, set a block's lock bit. Programming all ones then shows the lock as a status
      of B0h.
    needs: [protect-commands]
    sources: {LH28F400SU: "4.4, 5.1"}
  - id: protection.erase-unlocks
    text: Erasing a block clears its lock bit.
    needs: [protect-commands]
    sources: {LH28F400SU: "5.1"}
  - id: protection.boot-locked
    text: With WP# low and RP# at its normal high level, the boot blocks refuse programs and erases and set SR.1.
    needs: [boot-blocks]
    sources: {LRS1329A: "5.3, 6"}
    checks: [locked]
  - id: protection.boot-open
    text: WP# high or RP# at VHH opens the boot blocks. The other blocks are never locked by WP#.
    needs: [boot-blocks]
    sources: {LRS1329A: "5.3, 16"}

  # Reset
  - id: reset.read-array
    text: The chip leaves a reset in read-array mode, with no command half entered.
    needs: [read-array]
    sources: {LH28F320S5: "3.4", 28F160S3/28F320S3: "3.4", LH28F016SC: "3.4", LH28F400SU: "2.1", LRS1329A: "5.1, as in the LH28F016SC"}
  - id: reset.status
    text: After a reset the status is 80h.
    needs: [read-status]
    sources: {LH28F320S5: "3.4", 28F160S3/28F320S3: "3.4", LH28F016SC: "3.4", LH28F400SU: "2.1", LRS1329A: "12.7, as in the LH28F016SC"}
    checks: [reset]
  - id: reset.aborts
    text: RP# low abandons a running or suspended operation. Only the cells being changed are left in doubt.
    needs: [program, block-erase]
    sources: {LH28F320S5: "3.4, 5.5", 28F160S3/28F320S3: "3.4, 5.5", LH28F016SC: "3.4, 5.5", LH28F400SU: "2.1", LRS1329A: "12.7"}
  - id: reset.blocks-writes
    text: The chip ignores write cycles while RP# is low.
    needs: [program]
    sources: {LH28F320S5: "2.1, 5.6", 28F160S3/28F320S3: "2.1, 5.6", LH28F016SC: "2.1, 5.6", LH28F400SU: "1.1", LRS1329A: "5.3"}

  # Ready pin
  - id: ready-pin.level
    text: The ready pin is low while the write state machine works, and high when it is idle.
    needs: [ready-pin]
    sources: {LH28F320S5: "5.2", 28F160S3/28F320S3: "5.2", LH28F016SC: "5.2", LH28F400SU: "2.1", LRS1329A: "2"}
    checks: [ready-pin]
  - id: ready-pin.suspend
    text: The ready pin is high in a suspend, and low again while anything runs.
    needs: [ready-pin, suspend]
    sources: {LH28F320S5: "4.10, 4.11", 28F160S3/28F320S3: "4.11, 4.12", LH28F016SC: "4.7, 4.8", LH28F400SU: "2.1", LRS1329A: "2"}
  - id: ready-pin.power-down
    text: The ready pin is high in deep power-down.
    needs: [ready-pin]
    sources: {LH28F320S5: "5.2", 28F160S3/28F320S3: "5.2", LH28F016SC: "5.2", LH28F400SU: "2.1", LRS1329A: "2"}
  - id: ready-pin.sts-pulse
    text: After B8h and 01h, 02h or 03h, STS pulses low at the end of an erase, a write or either.
    needs: [sts-config]
    sources: {LH28F320S5: "4.14, Table 12", 28F160S3/28F320S3: "4.10, Table 14"}
  - id: ready-pin.sts-level
    text: B8h and 00h, or a reset, put STS back in level mode.
    needs: [sts-config]
    sources: {LH28F320S5: "4.14", 28F160S3/28F320S3: "4.10"}
  - id: ready-pin.sts-bad-code
    text: An undefined code after B8h sets SR.4 and SR.5.
    needs: [sts-config]
    sources: {LH28F320S5: "Table 14", 28F160S3/28F320S3: "4.10"}

  # SRAM
  - id: sram.stores
    text: Each SRAM address holds the byte last written to it.
    needs: [sram]
    sources: {LRS1329A: "1, 3"}
    checks: [sram]
  - id: sram.independent
    text: The SRAM and the flash do not see each other's cycles, and the SRAM works whatever the flash is doing.
    needs: [sram]
    sources: {LRS1329A: "3"}

  # Operation times
  - id: times.program
    text: A program takes a time within the stated limits.
    needs: [max(program) or min(program)]
    sources: {LH28F320S5: "6.2.8", LH28F016SC: "6.2.8", LH28F400SU: "6.7"}
    checks: [program-time]
  - id: times.buffer
    text: A buffered write takes no longer than the stated time for each byte.
    needs: [max(buffer)]
    sources: {LH28F320S5: "6.2.8"}
  - id: times.erase
    text: A block erase takes a time within the stated limits.
    needs: [max(erase) or min(erase)]
    sources: {LH28F320S5: "6.2.8", LH28F016SC: "6.2.8", LH28F400SU: "6.7, 6.9"}
    checks: [erase-time]
  - id: times.chip-erase
    text: A full erase takes no longer than the stated maximum.
    needs: [max(chip-erase)]
    sources: {LH28F320S5: "6.2.8", LH28F400SU: "6.9"}
  - id: times.locks
    text: Setting a lock bit and clearing the lock bits take no longer than the stated maxima.
    needs: [max(set-lock) or max(clear-locks)]
    sources: {LH28F320S5: "6.2.8", LH28F016SC: "6.2.8"}
    checks: [lock-time]
  - id: times.suspend
    text: After B0h the chip is ready within the stated latency.
    needs: [max(erase-suspend) or max(program-suspend)]
    sources: {LH28F320S5: "6.2.8", 28F160S3/28F320S3: "6.2.7", LH28F016SC: "6.2.8", LRS1329A: "12.5"}
    checks: [suspend-latency]
  - id: times.fill-block
    text: Programming a whole block takes no longer than the stated maximum.
    needs: [max(erase)]
    sources: {LH28F320S5: "6.2.8", LH28F016SC: "6.2.8", LH28F400SU: "6.9"}
    unobservable: >-
      The figure leaves out the host's share of the time, which cannot be taken out of thousands of short
      operations.

  # AC tables
  - id: timing.read
    text: Read cycles keep to the AC table for reads.
    needs: [read-array]
    sources: {LH28F320S5: "6.2.4", 28F160S3/28F320S3: "6.2.4", LH28F016SC: "6.2.4", LH28F400SU: "6.5", LRS1329A: "12.2"}
    checks: [timing.read]
  - id: timing.we-write
    text: Writes timed by WE# keep to their AC table.
    needs: [read-array]
    sources: {LH28F320S5: "6.2.5", 28F160S3/28F320S3: "6.2.5", LH28F016SC: "6.2.5", LH28F400SU: "6.7", LRS1329A: "12.3"}
    checks: [timing.we-write]
  - id: timing.ce-write
    text: Writes timed by CE# keep to their AC table.
    needs: [read-array]
    sources: {LH28F320S5: "6.2.6", 28F160S3/28F320S3: "6.2.5", LH28F016SC: "6.2.6", LH28F400SU: "6.8", LRS1329A: "12.4"}
    checks: [timing.ce-write]
  - id: timing.reset
    text: RP# keeps to the AC table for power-up and reset.
    needs: [read-array]
    sources: {LH28F320S5: "3.4, 6.2.7", 28F160S3/28F320S3: "6.2.6", LH28F016SC: "6.2.7", LH28F400SU: "6.6", LRS1329A: "12.7"}
    checks: [timing.reset]
  - id: timing.sram-read
    text: SRAM reads keep to their AC table.
    needs: [sram]
    sources: {LRS1329A: "13.2"}
    checks: [timing.sram-read]
  - id: timing.sram-write
    text: SRAM writes keep to their AC table.
    needs: [sram]
    sources: {LRS1329A: "13.3"}
    checks: [timing.sram-write]
  - id: timing.sram-retention
    text: >-
      The SRAM is deselected before its supply drops to the retention level, and stays so for the stated time
      after it returns.
    needs: [sram]
    sources: {LRS1329A: "14"}
    checks: [timing.tCDR, timing.tR]

  # The host
  - id: host.sequences
    text: The host completes each command sequence as the command table gives it.
    needs: [read-array]
    sources: {LH28F320S5: "Table 4", 28F160S3/28F320S3: "Table 3", LH28F016SC: "Table 4", LH28F400SU: "4.3, 4.4", LRS1329A: "5.1"}
    checks: [host.bad-sequence]
  - id: host.reserved-commands
    text: The host writes no command code that the table leaves out.
    needs: [read-array]
    sources:
      LH28F320S5: "Table 4, note 10"
      28F160S3/28F320S3: "Table 3, note 13"
      LH28F016SC: "Table 4, note 9"
      LH28F400SU: "5.1"
      LRS1329A: "5.1, note 1"
    checks: [host.reserved-command]
  - id: host.waits-for-ready
    text: The host sees that an operation has ended before it gives a command that needs an idle chip.
    needs: [read-status]
    sources:
      LH28F320S5: "4.1, Table 14"
      28F160S3/28F320S3: "4.1, Table 15"
      LH28F016SC: "4.1, Table 7"
      LH28F400SU: "1.1, 4.5"
      LRS1329A: "6"
    checks: [host.command-while-busy, host.no-ready-check]
  - id: host.clears-errors
    text: Having read an error, the host writes 50h before it tries again.
    needs: [clear-status]
    sources:
      LH28F320S5: "4.6, 4.8"
      28F160S3/28F320S3: "4.6, 4.9"
      LH28F016SC: "4.5, 4.6"
      LH28F400SU: "4.5"
      LRS1329A: "6, as in the LH28F016SC"
    checks: [host.error-not-cleared]
  - id: host.suspend-commands
    text: During a suspend the host gives only the commands allowed there.
    needs: [suspend]
    sources:
      LH28F320S5: "4.10, 4.11"
      28F160S3/28F320S3: "4.11, 4.12"
      LH28F016SC: "4.7, 4.8"
      LH28F400SU: "1.1, 4.3"
      LRS1329A: "5.1, as in the LH28F016SC"
    checks: [host.command-in-suspend]
  - id: host.suspended-block
    text: The host neither reads nor programs the block or cell whose operation is suspended.
    needs: [suspend]
    sources:
      LH28F320S5: "4.10, 4.11"
      28F160S3/28F320S3: "4.11, 4.12"
      LH28F016SC: "4.7, 4.8"
      LH28F400SU: "1.1"
      LRS1329A: "5.1, as in the LH28F016SC"
    checks: [host.suspended-block]
  - id: host.no-zero-over-zero
    text: The host programs a 1 into each bit that is already 0.
    needs: [no-zero-over-zero]
    sources: {LH28F400SU: "5.1", LRS1329A: "17.3"}
    checks: [host.overwrite-zero]
  - id: host.ce-after-we
    text: In x8, the host raises CE# more than 10 ns after WE# in a command's second and third cycles.
    needs: [ce-we-erratum]
    sources: {LH28F400SU: "erratum on page 1"}
    checks: [host.ce-we-erratum]
  - id: host.no-overlap
    text: The host never has OE# and WE# low together on the selected flash.
    needs: [read-array]
    sources:
      LH28F320S5: "Table 3, note 9"
      28F160S3/28F320S3: "Table 2, note 11"
      LH28F016SC: "Table 3, note 8"
      LH28F400SU: "4.1, 4.2"
      LRS1329A: "3, note 4"
    checks: [host.oe-we-overlap]
  - id: host.one-die
    text: The host never selects the flash and the SRAM together.
    needs: [sram]
    sources: {LRS1329A: "15"}
    checks: [host.dual-select]
  - id: host.supplies
    text: The host starts an operation only with Vcc and Vpp in a valid range, or locked out.
    needs: [program]
    sources: {LH28F320S5: "5.5, 6.2.3", 28F160S3/28F320S3: "5.5, 6.2.3", LH28F016SC: "5.5, 6.2.3", LH28F400SU: "6.4", LRS1329A: "17.4"}
    checks: [host.supply]
  - id: host.no-reset-while-busy
    text: The host keeps RP# high until an operation has ended, if it wants the result.
    needs: [program]
    sources: {LH28F320S5: "3.4, 5.5", 28F160S3/28F320S3: "3.4, 5.5", LH28F016SC: "3.4, 5.5", LH28F400SU: "2.1", LRS1329A: "12.7"}
    checks: [host.reset-while-busy]
  - id: host.access-time
    text: The host holds each read for the chip's access time.
    needs: [read-array]
    sources: {LH28F320S5: "6.2.4", 28F160S3/28F320S3: "6.2.4", LH28F016SC: "6.2.4", LH28F400SU: "6.5", LRS1329A: "12.2"}
    checks: [host.read-too-short]

  # Beyond a logic channel
  - id: electrical.currents
    text: Supply and leakage currents stay within the DC table in each mode.
    needs: [read-array]
    sources: {LH28F320S5: "6.2.3", 28F160S3/28F320S3: "6.2.3", LH28F016SC: "6.2.3", LH28F400SU: "6.4", LRS1329A: "11"}
    unobservable: It takes a current meter.
  - id: electrical.levels
    text: Input thresholds and output voltages keep to the DC table, and no pin exceeds its rating.
    needs: [read-array]
    sources:
      LH28F320S5: "6.1, 6.2.3"
      28F160S3/28F320S3: "6.1, 6.2.3"
      LH28F016SC: "6.1, 6.2.3"
      LH28F400SU: "6.1, 6.4"
      LRS1329A: "8, 9, 11"
    unobservable: A logic channel has one threshold and gives no voltages.
  - id: electrical.capacitance
    text: No pin has more than the stated capacitance.
    needs: [read-array]
    sources: {LH28F320S5: "6.2.1", 28F160S3/28F320S3: "6.2.1", LH28F016SC: "6.2.1", LH28F400SU: "6.2", LRS1329A: "10"}
    unobservable: It takes a capacitance meter.
  - id: electrical.vcc-lockout
    text: Nothing can be written while Vcc is under the lockout voltage.
    needs: [program]
    sources: {LH28F320S5: "2.1, 6.2.3", 28F160S3/28F320S3: "2.1, 6.2.3", LH28F016SC: "2.1, 6.2.3", LH28F400SU: "6.4", LRS1329A: "11"}
    unobservable: A case cannot move Vcc, and logic levels mean nothing at such a supply.
  - id: electrical.endurance
    text: Each block survives the stated number of erases.
    needs: [block-erase]
    sources: {LH28F320S5: "1.1", 28F160S3/28F320S3: "1.2", LH28F016SC: "1.2", LH28F400SU: "Features", LRS1329A: "1"}
    unobservable: Showing it would wear the chip out.
