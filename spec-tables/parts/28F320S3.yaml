# The 32 Mbit part of the 28F160S3's datasheet.
format: 1
name: 28F320S3
extends: 28F160S3
summary: Intel 32 Mbit, 3 V, x8/x16, CFI, two write buffers
order-codes:
  DA28F320S3-110: 110 ns
  DA28F320S3-140: 140 ns
  28F320S3-110: 110 ns
  28F320S3-140: 140 ns

blocks: {map: [{count: 64, size: 64 KiB}], source: "1.2"}
identifier:
  manufacturer: 0xB0
  device: 0xD4
  source: 4.3, Table 12
  note: The LH28F320S5 has the same codes. Query byte 1Bh tells them apart.
query:
  source: "4.2"
  bytes: {0x27: [0x16], 0x2D: [0x3F]}

grades:
  - {grade: 110 ns, vcc: 3.0 V..3.6 V, source: Table 20}
  - {grade: 130 ns, sold-as: 110 ns, vcc: 2.7 V..3.6 V, source: Table 20}
  - {grade: 140 ns, vcc: 3.0 V..3.6 V, source: Table 20}
  - {grade: 160 ns, sold-as: 140 ns, vcc: 2.7 V..3.6 V, source: Table 20}
timing:
  read:
    source: 6.2.4, Table 20
    rows:
      tAVAV: {min: [110 ns, 130 ns, 140 ns, 160 ns]}
      tAVQV: {max: [110 ns, 130 ns, 140 ns, 160 ns]}
      tELQV: {max: [110 ns, 130 ns, 140 ns, 160 ns]}
      tFLQV: {max: [110 ns, 130 ns, 140 ns, 160 ns]}
      tFHQV: {max: [110 ns, 130 ns, 140 ns, 160 ns]}
  we-write:
    source: 6.2.5, Table 21
    rows:
      tAVAV: {min: [110 ns, 130 ns, 140 ns, 160 ns], source: "6.2.4, Table 20"}
  ce-write:
    source: 6.2.5, Table 21
    rows:
      tAVAV: {min: [110 ns, 130 ns, 140 ns, 160 ns], source: "6.2.4, Table 20"}
times:
  source: 6.2.7, Tables 23 and 24
  rows:
    chip-erase: {typ: [35.8 s, 26.6 s, 35.2 s, 26.2 s], max: TBD}
