# Intel Word-Wide FlashFile 28F160S3 and 28F320S3, advance information.
# Every source is a section of that datasheet.
format: 1
name: 28F160S3
summary: Intel 16 Mbit, 3 V, x8/x16, CFI, two write buffers
datasheet: 28F160S3/28F320S3
# Appendix A gives the speed suffixes. The package prefixes are not in our copy.
order-codes:
  DA28F160S3-100: 100 ns
  DA28F160S3-130: 130 ns
  TE28F160S3-100: 100 ns
  TE28F160S3-130: 130 ns
  28F160S3-100: 100 ns
  28F160S3-130: 130 ns

pins:
  widths: [8, 16]
  byte-select: A0
  enables: 2
  wp: true
  ready: {name: STS, open-drain: true, pulse: 250 ns, source: "4.10"}
  source: Table 1
blocks: {map: [{count: 32, size: 64 KiB}], source: "1.2"}
identifier:
  manufacturer: 0xB0
  device: 0xD0
  source: 4.3, Table 12
  note: The manufacturer code really is B0h. A locked block reads 1, despite Table 3, note 6.

query:
  source: "4.2"
  note: >-
    23h-26h are TBD. 30h is missing; 64 KiB blocks make it 01h. A 28F320 in the field reported other
    values at 1Fh, 21h and 3Dh-3Eh, so a difference in 1Bh-26h or 3Dh-3Eh is a warning.
  upper-byte: true
  advisory: [[0x1B, 0x26], [0x3D, 0x3E]]
  bytes:
    0x10: [0x51, 0x52, 0x59, 0x01, 0x00, 0x31, 0x00, 0x00, 0x00, 0x00, 0x00]
    0x1B: [0x30, 0x55, 0x30, 0x55, 0x03, 0x06, 0x0A, 0x0F]
    0x27: [0x15, 0x02, 0x00, 0x05, 0x00, 0x01, 0x1F, 0x00, 0x00, 0x01]
    0x31: [0x50, 0x52, 0x49, 0x31, 0x30, 0x0F, 0x00, 0x00, 0x00, 0x01, 0x03, 0x00, 0x50, 0x50]

commands:
  read-array: {codes: [0xFF], source: "4.1"}
  query: {codes: [0x98], source: "4.2"}
  read-identifier: {codes: [0x90], source: "4.3"}
  read-status: {codes: [0x70], source: "4.4"}
  clear-status: {codes: [0x50], source: "4.5", note: The read mode that follows is not stated.}
  block-erase: {codes: [0x20], confirm: 0xD0, source: "4.6"}
  chip-erase: {codes: [0x30], confirm: 0xD0, source: "4.7"}
  buffer-write:
    codes: [0xE8]
    confirm: 0xD0
    buffer: 32 B
    source: "4.8"
    note: >-
      A count that is too large, or a stray address, has no stated result. A write across a block
      boundary aborts, and how much was programmed is not stated.
  program: {codes: [0x40, 0x10], source: "4.9"}
  sts-config: {codes: [0xB8], source: "4.10"}
  suspend: {codes: [0xB0], source: "4.11", note: A suspend that comes too late may leave the chip in read-array mode.}
  resume: {codes: [0xD0], source: "4.11"}
  set-lock: {codes: [0x60], confirm: 0x01, source: "4.13"}
  clear-locks: {codes: [0x60], confirm: 0xD0, source: "4.14"}
status:
  bits: {ready: 7, erase-suspended: 6, erase-error: 5, program-error: 4, vpp-low: 3, program-suspended: 2, protected: 1}
  source: Table 15
protection: {scheme: lock-bits-wp, source: Table 13}
features:
  program-suspend: {source: "4.12"}
  program-in-erase-suspend: {source: "4.11", note: "E8h is allowed there too, but not promised."}
  query-in-suspend: {source: Table 11, note: 4.11 and 4.12 leave it out.}
  block-erase-status: {source: 4.2.3}
  two-buffers: {source: "4.8"}
  buffer-vpp-sequence-error: {source: "4.8", note: "4.8 says SR.4 and SR.5; 5.5 says SR.3 and SR.4. Both are accepted."}
topics:
  commands: {source: Table 3}
  reset: {source: "3.4"}
  overlap: {source: "Table 2, note 11"}

supplies:
  write:
    - {vcc: 2.7 V..3.6 V, vpp: 2.7 V..3.6 V}
    - {vcc: 2.7 V..3.6 V, vpp: 4.5 V..5.5 V}
    - {vcc: 3.0 V..3.6 V, vpp: 3.0 V..3.6 V}
    - {vcc: 3.0 V..3.6 V, vpp: 4.5 V..5.5 V}
  vcc-lockout: 2.0 V
  vpp-lockout: 1.5 V
  source: Tables 17 and 19
grades:
  - {grade: 100 ns, vcc: 3.0 V..3.6 V, source: Table 20}
  - {grade: 120 ns, sold-as: 100 ns, vcc: 2.7 V..3.6 V, source: Table 20}
  - {grade: 130 ns, vcc: 3.0 V..3.6 V, source: Table 20}
  - {grade: 150 ns, sold-as: 130 ns, vcc: 2.7 V..3.6 V, source: Table 20}

timing:
  read:
    source: 6.2.4, Table 20
    rows:
      tAVAV: {min: [100 ns, 120 ns, 130 ns, 150 ns]}
      tAVQV: {max: [100 ns, 120 ns, 130 ns, 150 ns]}
      tELQV: {max: [100 ns, 120 ns, 130 ns, 150 ns]}
      tGLQV: {max: [45 ns, 50 ns, 50 ns, 55 ns]}
      tPHQV: {max: 600 ns}
      tELQX: {min: 0 ns}
      tGLQX: {min: 0 ns}
      tEHQZ: {max: [50 ns, 50 ns, 55 ns, 55 ns]}
      tGHQZ: {max: [20 ns, 20 ns, 25 ns, 25 ns]}
      tOH: {min: 0 ns}
      tELFL: {max: 5 ns}
      tELFH: {max: 5 ns}
      tFLQV: {max: [100 ns, 120 ns, 130 ns, 150 ns]}
      tFHQV: {max: [100 ns, 120 ns, 130 ns, 150 ns]}
      tFLQZ: {max: [30 ns, 30 ns, 40 ns, 40 ns]}
  we-write:
    source: 6.2.5, Table 21
    rows:
      tAVAV: {min: [100 ns, 120 ns, 130 ns, 150 ns], source: "6.2.4, Table 20"}
      tPHWL: {min: 1 us}
      tELWL: {min: 10 ns}
      tWLWH: {min: 50 ns}
      tDVWH: {min: 50 ns}
      tAVWH: {min: 50 ns}
      tWHEH: {min: 10 ns}
      tWHDX: {min: 5 ns}
      tWHAX: {min: 5 ns}
      tWHWL: {min: 30 ns}
      tSHWH: {min: 100 ns}
      tVPWH: {min: 100 ns}
      tWHGL: {min: 0 ns}
      tWHRL: {max: 100 ns}
      tQVSL: {min: 0 ns}
      tQVVL: {min: 0 ns}
  ce-write:
    source: 6.2.5, Table 21
    rows:
      tAVAV: {min: [100 ns, 120 ns, 130 ns, 150 ns], source: "6.2.4, Table 20"}
      tPHEL: {min: 1 us}
      tWLEL: {min: 0 ns}
      tELEH: {min: 70 ns}
      tDVEH: {min: 50 ns}
      tAVEH: {min: 50 ns}
      tEHWH: {min: 0 ns}
      tEHDX: {min: 5 ns}
      tEHAX: {min: 5 ns}
      tEHEL: {min: 25 ns}
      tSHEH: {min: 100 ns}
      tVPEH: {min: 100 ns}
      tEHGL: {min: 0 ns}
      tEHRL: {max: 100 ns}
      tQVSL: {min: 0 ns}
      tQVVL: {min: 0 ns}
  reset:
    source: 6.2.6, Table 22
    rows:
      tPLPH: {min: 100 ns}
      tPLRH: {max: 20 us}
      t3VPH: {min: TBD, note: "50 µs stands in the Max column but reads as a minimum, so it is no limit here."}

times:
  source: 6.2.7, Tables 23 and 24
  rows:
    buffer-byte: {typ: [5.76 us, 2.76 us, 5.66 us, 2.7 us], max: TBD}
    program-byte: {typ: [19.89 us, 13.2 us, 19.51 us, 12.95 us], max: TBD}
    program-word: {typ: [22.17 us, 13.2 us, 21.75 us, 12.95 us], max: TBD}
    fill-bytes: {typ: [1.63 s, 0.87 s, 1.6 s, 0.85 s], max: TBD}
    fill-words: {typ: [0.91 s, 0.44 s, 0.89 s, 0.43 s], max: TBD}
    fill-buffers: {typ: [0.37 s, 0.16 s, 0.36 s, 0.18 s], max: TBD}
    erase: {typ: [0.56 s, 0.42 s, 0.55 s, 0.41 s], max: TBD}
    chip-erase: {typ: [17.9 s, 13.3 s, 17.6 s, 13.1 s], max: TBD}
    set-lock: {typ: [22.17 us, 13.3 us, 22.75 us, 12.95 us], max: TBD}
    clear-locks: {typ: [0.56 s, 0.42 s, 0.55 s, 0.41 s], max: TBD}
    program-suspend: {typ: [7.24 us, 6.73 us, 7.1 us, 6.6 us], max: [10.2 us, 9.48 us, 10 us, 9.3 us]}
    erase-suspend: {typ: [15.5 us, 12.54 us, 15.2 us, 12.3 us], max: [21.5 us, 17.54 us, 21.1 us, 17.2 us]}
