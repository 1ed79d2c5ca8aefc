# Sharp LRS1329A stacked chip. Every source is a section of that datasheet.
format: 1
name: LRS1329A
summary: Sharp 16 Mbit top-boot flash with a 2 Mbit SRAM, 3 V, x8/x16

pins:
  widths: [8, 16]
  byte-select: A-1
  enables: 1
  wp: true
  ready: {name: RY/BY#, open-drain: true, source: "2"}
  source: "2"
blocks:
  map:
    - {count: 31, size: 64 KiB}
    - {count: 6, size: 8 KiB, kind: parameter}
    - {count: 2, size: 8 KiB, kind: boot}
  source: "7"
  note: Each row of the printed map joins one block's start to the next one's end.
identifier: {manufacturer: 0xB0, device: 0x48, source: "5.2"}
sram:
  size: 256 KiB
  retention: 2.0 V..3.6 V
  source: 1, 3, 13, 14
  note: It works while the flash is busy or in reset, and may be written with S-OE# low.

commands:
  read-array: {codes: [0xFF], source: "5.1"}
  read-identifier: {codes: [0x90], source: "5.1"}
  read-status: {codes: [0x70], source: "5.1"}
  clear-status: {codes: [0x50], source: "5.1", note: The read mode that follows is not stated.}
  block-erase: {codes: [0x20], confirm: 0xD0, source: "5.1"}
  program: {codes: [0x40, 0x10], source: "5.1"}
  suspend: {codes: [0xB0], source: "5.1"}
  resume: {codes: [0xD0], source: "5.1"}
status:
  bits: {ready: 7, erase-suspended: 6, erase-error: 5, program-error: 4, vpp-low: 3, program-suspended: 2, protected: 1}
  source: "6"
protection: {scheme: boot-blocks, source: "5.3"}
features:
  program-suspend: {source: "5.1"}
  program-in-erase-suspend: {source: "1", note: It is listed as a feature. The details are taken from the LH28F016SC.}
  first-cycle-address: {source: "5.1", note: "What happens otherwise is not stated: the second address is followed."}
  no-zero-over-zero: {source: "17.3", note: The example is garbled; the LH28F400SU's 5.1 has the same rule.}
topics:
  commands:
    source: "5.1"
    note: The command descriptions are in an appendix that we lack. They are taken from the LH28F016SC.
  reset: {source: "12.7"}
  overlap: {source: "3, note 4"}
  dual-select: {source: "15"}

supplies:
  write: [{vcc: 2.7 V..3.6 V, vpp: 2.7 V..3.6 V}]
  vcc-lockout: 1.5 V
  vpp-lockout: 1.5 V
  vhh: 11.4 V..12.6 V
  source: 9, 11
grades:
  - {grade: 100 ns, vcc: 2.7 V..3.6 V, source: "12.2"}

timing:
  read:
    source: "12.2"
    rows:
      tAVAV: {min: 100 ns}
      tAVQV: {max: 100 ns}
      tELQV: {max: 100 ns}
      tPHQV: {max: 10 us}
      tGLQV: {max: 45 ns}
      tELQX: {min: 0 ns}
      tEHQZ: {max: 45 ns}
      tGLQX: {min: 0 ns}
      tGHQZ: {max: 20 ns}
      tOH: {min: 0 ns}
      tFVQV: {max: 100 ns}
      tFLQZ: {max: 30 ns}
      tELFV: {max: 5 ns}
  we-write:
    source: "12.3"
    rows:
      tAVAV: {min: 100 ns}
      tPHWL: {min: 10 us}
      tELWL: {min: 0 ns}
      tWLWH: {min: 50 ns}
      tPHHWH: {min: 100 ns}
      tSHWH: {min: 100 ns}
      tVPWH: {min: 100 ns}
      tAVWH: {min: 50 ns}
      tDVWH: {min: 50 ns}
      tWHDX: {min: 0 ns}
      tWHAX: {min: 0 ns}
      tWHEH: {min: 0 ns}
      tWHWL: {min: 30 ns}
      tWHRL: {max: 100 ns}
      tWHGL: {min: 0 ns}
      tQVVL: {min: 0 ns}
      tQVPH: {min: 0 ns}
      tQVSL: {min: 0 ns}
      tFVWH: {min: 50 ns}
      tWHFV: {min: 100 ns}
  ce-write:
    source: "12.4"
    rows:
      tAVAV: {min: 100 ns}
      tPHEL: {min: 10 us}
      tWLEL: {min: 0 ns}
      tELEH: {min: 70 ns}
      tPHHEH: {min: 100 ns}
      tSHEH: {min: 100 ns}
      tVPEH: {min: 100 ns}
      tAVEH: {min: 50 ns}
      tDVEH: {min: 50 ns}
      tEHDX: {min: 0 ns}
      tEHAX: {min: 0 ns}
      tEHWH: {min: 0 ns}
      tEHEL: {min: 25 ns}
      tEHRL: {max: 100 ns}
      tEHGL: {min: 0 ns}
      tQVVL: {min: 0 ns}
      tQVPH: {min: 0 ns}
      tQVSL: {min: 0 ns}
      tFVEH: {min: 50 ns, note: "The row names F-WE#; its symbol and note 2 say F-CE#."}
      tEHFV: {min: 100 ns, note: "The row names F-WE#; its symbol and note 2 say F-CE#."}
  reset:
    source: "12.7"
    rows:
      tPLPH: {min: 100 ns, note: The row has no name in our copy.}
      tPLRZ: {max: 23.6 us}
      tVPH: {min: 100 ns}
  sram-read:
    source: "13.2"
    rows:
      tRC: {min: 85 ns}
      tAA: {max: 85 ns}
      tACE1: {max: 85 ns}
      tACE2: {max: 85 ns}
      tOE: {max: 45 ns}
      tOH: {min: 10 ns}
      tLZ1: {min: 10 ns}
      tLZ2: {min: 10 ns, note: "Printed as S-CE2 low, but S-CE2 selects when high."}
      tOLZ: {min: 5 ns}
      tHZ1: {max: 25 ns}
      tHZ2: {max: 25 ns, note: "Printed as S-CE2 high, but S-CE2 deselects when low."}
      tOHZ: {max: 25 ns}
  sram-write:
    source: "13.3"
    rows:
      tWC: {min: 85 ns}
      tCW: {min: 70 ns}
      tAW: {min: 70 ns}
      tAS: {min: 0 ns}
      tWP: {min: 60 ns}
      tWR: {min: 0 ns}
      tDW: {min: 35 ns}
      tDH: {min: 0 ns}
      tOW: {min: 5 ns}
      tWZ: {max: 25 ns}
  sram-retention:
    source: "14"
    rows:
      tCDR: {min: 0 ns}
      tR: {min: 5 ms}

times:
  source: "12.5"
  note: Program and erase have typical times only.
  rows:
    program-byte: {typ: 55 us}
    program-word: {typ: 55 us}
    program-small-block: {typ: 60 us}
    fill-words: {typ: 1.8 s}
    fill-bytes: {typ: 3.6 s}
    fill-small-words: {typ: 0.3 s}
    fill-small-bytes: {typ: 0.6 s}
    erase: {typ: 1.2 s}
    erase-small-block: {typ: 0.5 s}
    program-suspend: {typ: 7.5 us, max: 8.6 us}
    erase-suspend: {typ: 19.3 us, max: 23.6 us}
