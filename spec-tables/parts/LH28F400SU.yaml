# Sharp LH28F400SUHE-NC80. Every source is a section of that datasheet.
format: 1
name: LH28F400SU
summary: Sharp 4 Mbit, 5 V, x8/x16, locked after every reset
order-codes: {LH28F400SUHE-NC80: 80 ns}

pins:
  widths: [8, 16]
  byte-select: DQ15
  enables: 1
  wp: false
  ready: {name: RY/BY#, open-drain: true, source: "2.1"}
  source: "2.1"
  note: Vcc is 5 V, despite the pin table. RY/BY# floats high when ready, despite note 2 of 4.1.
blocks: {map: [{count: 32, size: 16 KiB}], source: "3.0"}
identifier:
  manufacturer: 0x00B0
  device: 0x6621
  upper-byte: true
  source: 4.1, 4.2
  note: A0 selects the device code, so its byte address is 2. In x8 it is 21h.

commands:
  read-array: {codes: [0xFF], source: "4.3"}
  read-identifier: {codes: [0x90], source: "4.3"}
  read-status: {codes: [0x70], source: "4.3"}
  clear-status: {codes: [0x50], source: "4.3", note: The read mode that follows is not stated.}
  program: {codes: [0x40, 0x10], source: "4.3"}
  block-erase: {codes: [0x20], confirm: 0xD0, source: "4.3"}
  suspend: {codes: [0xB0], source: "4.3", note: An erase suspend allows reads only.}
  resume: {codes: [0xD0], source: "4.3"}
  protect-set:
    codes: [0x57]
    confirm: 0xD0
    source: "4.4"
    note: >-
      The confirm's 0FFH is on pins A9-A0, so its byte address is 1FEh. For 57h, 47h and 77h no time
      is given, nor an answer to a bad confirm, and the ready pin need not fall.
  protect-reset: {codes: [0x47], confirm: 0xD0, source: "4.4"}
  lock-block: {codes: [0x77], confirm: 0xD0, source: "4.4", note: It needs 47h before it and takes effect after 57h.}
  erase-unlocked: {codes: [0xA7], confirm: 0xD0, source: "4.4"}
  two-byte-write: {codes: [0xFB], source: "4.4", note: It works in x8 only. The A1 of note 5 is A-1.}
status:
  bits: {ready: 7, erase-suspended: 6, erase-error: 5, program-error: 4, vpp-low: 3}
  source: "4.5"
protection:
  scheme: protect-commands
  source: 4.4, 5.1
  note: >-
    A refused write gives B0h. The status of a refused erase is not stated, so only SR.5 is expected.
    Erasing a block clears its lock bit.
features:
  no-zero-over-zero: {source: "5.1"}
  pending-suspend: {source: "4.3, note 4", note: The status of the next erase is not stated.}
  ce-we-erratum: {source: erratum on page 1}
topics:
  commands: {source: "4.3, 4.4"}
  reset: {source: "2.1"}
  overlap: {source: "4.1, 4.2", note: "No sentence forbids it, but no bus operation has both low."}

supplies:
  write: [{vcc: 4.5 V..5.5 V, vpp: 4.5 V..5.5 V}]
  vcc-lockout: 1.4 V
  vpp-lockout: 0 V
  source: "6.4"
  note: VPPL is listed as 0 V to 5.5 V, so only 0 V is taken as a sure lockout.
grades:
  - {grade: 80 ns, vcc: 4.5 V..5.5 V, source: "6.5"}

timing:
  read:
    source: "6.5"
    note: The values slipped down a row in our copy.
    rows:
      tAVAV: {min: 80 ns}
      tAVGL: {min: 0 ns}
      tAVQV: {max: 80 ns}
      tELQV: {max: 80 ns}
      tPHQV: {max: 480 ns}
      tGLQV: {max: 55 ns}
      tELQX: {min: 0 ns}
      tEHQZ: {max: 50 ns}
      tGLQX: {min: 0 ns}
      tGHQZ: {max: 50 ns}
      tOH: {min: TBD, note: The value is lost.}
      tFLQZ: {max: 65 ns, note: Printed as tFLGZ.}
      tFLEL: {min: 15 ns}
      tFHEL: {min: 15 ns}
  we-write:
    source: "6.7"
    rows:
      tAVAV: {min: 80 ns}
      tVPWH: {min: 80 ns}
      tPHEL: {min: 480 ns}
      tELWL: {min: 0 ns}
      tAVWH: {min: 65 ns}
      tDVWH: {min: 65 ns, note: Printed as tDPWH.}
      tWLWH: {min: 65 ns}
      tWHDX: {min: 0 ns}
      tWHAX: {min: 10 ns}
      tWHEH: {min: 10 ns}
      tWHWL: {min: 30 ns}
      tGHWL: {min: 0 ns}
      tWHRL: {max: 100 ns}
      tRHPL: {min: 0 ns}
      tPHWL: {min: 1 us, note: The strobe that ends the write needs 1 µs and the other 480 ns.}
      tWHGL: {min: 65 ns}
      tQVVL: {min: 0 ns}
  ce-write:
    source: "6.8"
    rows:
      tAVAV: {min: 80 ns}
      tPHWL: {min: 480 ns}
      tVPEH: {min: 100 ns}
      tWLEL: {min: 0 ns}
      tAVEH: {min: 65 ns}
      tDVEH: {min: 65 ns}
      tELEH: {min: 65 ns}
      tEHDX: {min: 0 ns}
      tEHAX: {min: 10 ns}
      tEHWH: {min: 10 ns}
      tEHEL: {min: 30 ns}
      tGHEL: {min: 0 ns}
      tEHRL: {max: 100 ns}
      tRHPL: {min: 0 ns}
      tPHEL: {min: 1 us, note: Printed as tPHL.}
      tEHGL: {min: 65 ns}
      tQVVL: {min: 0 ns}
  reset:
    source: "6.6"
    rows:
      tPL5V: {min: 0 ns}

times:
  source: "6.9"
  rows:
    program-byte: {min: 4.5 us, typ: 13 us, source: "6.7, 6.9"}
    program-word: {typ: 20 us}
    program-two-bytes: {typ: 20 us}
    fill-bytes: {typ: 0.22 s, max: 1.2 s}
    fill-two-bytes: {typ: 0.17 s, max: 1.2 s}
    fill-words: {typ: 0.17 s, max: 1.2 s}
    erase: {min: 0.3 s, typ: 1 s, max: 13 s, source: "6.7, 6.9", note: 1.1 gives 0.6 s as typical.}
    chip-erase: {typ: 24 s, max: 312 s, note: "The typical time is 13.6 s to 24 s, by how many blocks are locked."}
