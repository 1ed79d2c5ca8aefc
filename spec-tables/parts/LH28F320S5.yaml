# Sharp LH28F320S5NS-L90 (LHF32K10). Every source is a section of that datasheet.
format: 1
name: LH28F320S5
summary: Sharp 32 Mbit, 5 V, x8/x16, CFI, two write buffers
order-codes: {LH28F320S5NS-L90: 90 ns}

pins:
  widths: [8, 16]
  byte-select: A0
  enables: 2
  wp: true
  ready: {name: STS, open-drain: true, source: "4.14"}
  source: Table 2
blocks: {map: [{count: 64, size: 64 KiB}], source: Figure 3}
identifier:
  manufacturer: 0xB0
  device: 0xD4
  source: 4.2, Table 5
  note: The 28F320S3 has the same codes. Query byte 1Bh tells them apart.

query:
  source: "4.5"
  note: >-
    21h is 09h, though the remark at 25h reckons with 1024 ms. The timeouts that these bytes give
    (1 ms, 8.2 s, 524 s) are under the maxima of 6.2.8, by which the chip is judged. 36h-39h lists
    three bytes; 39h is taken as 00h. Offsets 0 and 1 are unassigned, so 0; the identifier is accepted too.
    DQ8-15 read 00h by 4.5, but Table 2 calls them unused in a query.
  bytes:
    0x10: [0x51, 0x52, 0x59, 0x01, 0x00, 0x31, 0x00, 0x00, 0x00, 0x00, 0x00]
    0x1B: [0x45, 0x55, 0x45, 0x55, 0x04, 0x06, 0x09, 0x0F, 0x04, 0x04, 0x04, 0x04]
    0x27: [0x16, 0x02, 0x00, 0x05, 0x00, 0x01, 0x3F, 0x00, 0x00, 0x01]
    0x31: [0x50, 0x52, 0x49, 0x31, 0x30, 0x0F, 0x00, 0x00, 0x00, 0x01, 0x03, 0x00, 0x50, 0x50]

commands:
  read-array: {codes: [0xFF], source: "4.1"}
  read-identifier: {codes: [0x90], source: "4.2"}
  read-status: {codes: [0x70], source: "4.3"}
  clear-status: {codes: [0x50], source: "4.4", note: The read mode that follows is not stated.}
  query: {codes: [0x98], source: "4.5"}
  block-erase: {codes: [0x20], confirm: 0xD0, source: "4.6"}
  chip-erase: {codes: [0x30], confirm: 0xD0, source: "4.7"}
  program: {codes: [0x40, 0x10], source: "4.8"}
  buffer-write: {codes: [0xE8], confirm: 0xD0, buffer: 32 B, source: "4.9"}
  suspend: {codes: [0xB0], source: "4.10"}
  resume: {codes: [0xD0], source: "4.10"}
  set-lock: {codes: [0x60], confirm: 0x01, source: "4.12"}
  clear-locks: {codes: [0x60], confirm: 0xD0, source: "4.13"}
  sts-config: {codes: [0xB8], source: "4.14"}
status:
  bits: {ready: 7, erase-suspended: 6, erase-error: 5, program-error: 4, vpp-low: 3, program-suspended: 2, protected: 1}
  source: Table 14
  note: The table is unreadable in our copy. These are the bits of the Intel parts' Table 15.
protection: {scheme: lock-bits-wp, source: Table 13}
features:
  program-suspend: {source: "4.11"}
  program-in-erase-suspend: {source: "4.10"}
  buffer-in-erase-suspend: {source: "4.10"}
  first-cycle-address: {source: Table 4, note: "What happens otherwise is not stated: the second address is followed."}
  block-erase-status: {source: 4.5.1}
  two-buffers: {source: "4.9"}
  buffer-stops-at-boundary: {source: "4.9"}
topics:
  commands: {source: Table 4}
  reset: {source: "3.4"}
  overlap: {source: "Table 3, note 9"}

supplies:
  write: [{vcc: 4.5 V..5.5 V, vpp: 4.5 V..5.5 V}]
  vcc-lockout: 2.0 V
  vpp-lockout: 1.5 V
  source: 6.2.3
grades:
  - {grade: 90 ns, vcc: 4.75 V..5.25 V, source: "6.2"}
  - {grade: 100 ns, sold-as: 90 ns, vcc: 4.5 V..5.5 V, source: "6.2, 7.1"}

timing:
  read:
    source: 6.2.4
    note: The 90 ns column holds for a 30 pF load, so it is used only when both Vcc and the grade say so.
    rows:
      tAVAV: {min: [90 ns, 100 ns]}
      tAVQV: {max: [90 ns, 100 ns], note: Printed as a second AVAV.}
      tELQV: {max: [90 ns, 100 ns]}
      tPHQV: {max: 400 ns}
      tGLQV: {max: [30 ns, 35 ns]}
      tELQX: {min: 0 ns}
      tEHQZ: {max: [25 ns, 30 ns]}
      tGLQX: {min: 0 ns}
      tGHQZ: {max: 10 ns}
      tOH: {min: 0 ns}
      tFLQV: {max: [90 ns, 100 ns]}
      tFHQV: {max: [90 ns, 100 ns]}
      tFLQZ: {max: [25 ns, 30 ns]}
      tELFL: {max: 5 ns}
      tELFH: {max: 5 ns}
  we-write:
    source: 6.2.5
    rows:
      tAVAV: {min: [90 ns, 100 ns]}
      tPHWL: {min: 1 us}
      tELWL: {min: 10 ns}
      tWLWH: {min: 40 ns}
      tSHWH: {min: 100 ns}
      tVPWH: {min: 100 ns}
      tAVWH: {min: 40 ns}
      tDVWH: {min: 40 ns}
      tWHDX: {min: 5 ns}
      tWHAX: {min: 5 ns}
      tWHEH: {min: 10 ns}
      tWHWL: {min: 30 ns}
      tWHRL: {max: 90 ns}
      tWHGL: {min: 0 ns}
      tQVVL: {min: 0 ns}
      tQVSL: {min: 0 ns}
  ce-write:
    source: 6.2.6
    rows:
      tAVAV: {min: [90 ns, 100 ns]}
      tPHEL: {min: 1 us}
      tWLEL: {min: 0 ns}
      tELEH: {min: 50 ns}
      tSHEH: {min: 100 ns}
      tVPEH: {min: 100 ns}
      tAVEH: {min: 40 ns}
      tDVEH: {min: 40 ns}
      tEHDX: {min: 5 ns}
      tEHAX: {min: 5 ns}
      tEHWH: {min: 0 ns}
      tEHEL: {min: 25 ns}
      tEHRL: {max: 90 ns}
      tEHGL: {min: 0 ns}
      tQVVL: {min: 0 ns}
      tQVSL: {min: 0 ns}
  reset:
    source: 6.2.7
    note: This table is lost from our copy.
    rows:
      tPLPH: {min: 100 ns, source: "3.4"}
      tPLRH: {max: TBD}

times:
  source: 6.2.8
  rows:
    program-byte: {typ: 9.24 us, max: 120 us}
    program-word: {typ: 9.24 us, max: 120 us}
    buffer-byte: {typ: 2 us, max: 120 us, note: The buffered write time is for each byte.}
    fill-words: {typ: 0.31 s, max: 3.7 s}
    fill-bytes: {typ: 0.61 s, max: 7.5 s}
    fill-buffers: {typ: 0.13 s, max: 1.5 s}
    erase: {typ: 0.34 s, max: 10 s}
    chip-erase: {typ: 21.8 s, max: 640 s}
    set-lock: {typ: 9.24 us, max: 120 us}
    clear-locks: {typ: 0.34 s, max: 10 s}
    program-suspend: {typ: 5.6 us, max: 7 us}
    erase-suspend: {typ: 9.4 us, max: 13.1 us}
