# Sharp LH28F016SCT-ZR. Every source is a section of that datasheet.
format: 1
name: LH28F016SC
summary: Sharp 16 Mbit, 3.3 V or 5 V, x8, block and master lock bits
order-codes: {LH28F016SCT-ZR: 90 ns}

pins:
  widths: [8]
  byte-select: A0
  enables: 1
  wp: false
  ready: {name: RY/BY#, open-drain: false, source: "5.2"}
  source: Table 2
blocks: {map: [{count: 32, size: 64 KiB}], source: Figure 3}
identifier:
  manufacturer: 0x89
  device: 0xAA
  variants: [{device: 0xA0, note: "Linux and U-Boot know A0h as the LH28F016SCT-Z4"}]
  source: 4.2, Table 5
  note: "The table's data column slipped up a row: DQ0 is 0 unlocked and 1 locked."

commands:
  read-array: {codes: [0xFF], source: "4.1"}
  read-identifier: {codes: [0x90], source: "4.2"}
  read-status: {codes: [0x70], source: "4.3"}
  clear-status: {codes: [0x50], source: "4.4", note: The read mode that follows is not stated.}
  block-erase: {codes: [0x20], confirm: 0xD0, source: "4.5"}
  program: {codes: [0x40, 0x10], source: "4.6"}
  suspend: {codes: [0xB0], source: "4.7"}
  resume: {codes: [0xD0], source: "4.7"}
  set-lock: {codes: [0x60], confirm: 0x01, source: "4.9"}
  set-master-lock: {codes: [0x60], confirm: 0xF1, source: "4.9", note: It needs RP# at VHH and can never be undone.}
  clear-locks: {codes: [0x60], confirm: 0xD0, source: "4.10"}
status:
  bits: {ready: 7, erase-suspended: 6, erase-error: 5, program-error: 4, vpp-low: 3, program-suspended: 2, protected: 1}
  source: Table 7
protection: {scheme: master-lock, source: Table 6}
features:
  program-suspend: {source: "4.8"}
  program-in-erase-suspend: {source: "4.7"}
  first-cycle-address: {source: Table 4, note: "What happens otherwise is not stated: the second address is followed."}
topics:
  commands: {source: Table 4}
  reset: {source: "3.4"}
  overlap: {source: "Table 3, note 8"}

supplies:
  write:
    - {vcc: 3.0 V..3.6 V, vpp: 3.0 V..3.6 V}
    - {vcc: 3.0 V..3.6 V, vpp: 4.5 V..5.5 V}
    - {vcc: 3.0 V..3.6 V, vpp: 11.4 V..12.6 V}
    - {vcc: 4.5 V..5.5 V, vpp: 4.5 V..5.5 V}
    - {vcc: 4.5 V..5.5 V, vpp: 11.4 V..12.6 V}
  vcc-lockout: 2.0 V
  vpp-lockout: 1.5 V
  vhh: 11.4 V..12.6 V
  source: 6.2.3, Table 1
  note: A program or erase at a Vcc under 3.0 V has no defined result. Lockout is promised only under 2.0 V.
grades:
  - {grade: 150 ns, sold-as: 90 ns, vcc: 2.7 V..3.6 V, source: "6.2"}
  - {grade: 120 ns, sold-as: 90 ns, vcc: 3.0 V..3.6 V, source: "6.2"}
  - {grade: 90 ns, vcc: 4.75 V..5.25 V, source: "6.2"}
  - {grade: 100 ns, sold-as: 90 ns, vcc: 4.5 V..5.5 V, source: "6.2, 7.1"}

timing:
  read:
    source: 6.2.4
    note: The 90 ns column holds for a 30 pF load, so it is used only when both Vcc and the grade say so.
    rows:
      tAVAV: {min: [150 ns, 120 ns, 90 ns, 100 ns]}
      tAVQV: {max: [150 ns, 120 ns, 90 ns, 100 ns]}
      tELQV: {max: [150 ns, 120 ns, 90 ns, 100 ns]}
      tPHQV: {max: [600 ns, 600 ns, 400 ns, 400 ns]}
      tGLQV: {max: [50 ns, 50 ns, 40 ns, 45 ns]}
      tELQX: {min: 0 ns}
      tEHQZ: {max: 55 ns}
      tGLQX: {min: 0 ns}
      tGHQZ: {max: [20 ns, 20 ns, 10 ns, 10 ns]}
      tOH: {min: 0 ns}
  we-write:
    source: 6.2.5
    rows:
      tAVAV: {min: [150 ns, 120 ns, 90 ns, 100 ns]}
      tPHWL: {min: 1 us}
      tELWL: {min: 0 ns}
      tWLWH: {min: [70 ns, 70 ns, 50 ns, 50 ns]}
      tPHHWH: {min: [n/a, 100 ns, 100 ns, 100 ns]}
      tVPWH: {min: [n/a, 100 ns, 100 ns, 100 ns]}
      tAVWH: {min: [50 ns, 50 ns, 40 ns, 40 ns]}
      tDVWH: {min: [50 ns, 50 ns, 40 ns, 40 ns]}
      tWHDX: {min: 5 ns}
      tWHAX: {min: 5 ns}
      tWHEH: {min: 0 ns}
      tWHWL: {min: 25 ns}
      tWHRL: {max: [n/a, 100 ns, 90 ns, 90 ns]}
      tWHGL: {min: 0 ns}
      tQVVL: {min: [n/a, 0 ns, 0 ns, 0 ns]}
      tQVPH: {min: [n/a, 0 ns, 0 ns, 0 ns]}
  ce-write:
    source: 6.2.6
    rows:
      tAVAV: {min: [150 ns, 120 ns, 90 ns, 100 ns]}
      tPHEL: {min: 1 us}
      tWLEL: {min: 0 ns}
      tELEH: {min: [70 ns, 70 ns, 50 ns, 50 ns]}
      tPHHEH: {min: [n/a, 100 ns, 100 ns, 100 ns]}
      tVPEH: {min: [n/a, 100 ns, 100 ns, 100 ns]}
      tAVEH: {min: [50 ns, 50 ns, 40 ns, 40 ns]}
      tDVEH: {min: [50 ns, 50 ns, 40 ns, 40 ns]}
      tEHDX: {min: 5 ns, note: Printed as tEHDH.}
      tEHAX: {min: 5 ns, note: Printed as tEHAH.}
      tEHWH: {min: 0 ns}
      tEHEL: {min: 25 ns}
      tEHRL: {max: [n/a, 100 ns, 90 ns, 90 ns]}
      tEHGL: {min: 0 ns}
      tQVVL: {min: [n/a, 0 ns, 0 ns, 0 ns]}
      tQVPH: {min: [n/a, 0 ns, 0 ns, 0 ns]}
  reset:
    source: 6.2.7
    rows:
      tPLPH: {min: 100 ns}
      tPLRH: {max: [n/a, 20 us, 12 us, 12 us]}
      t235VPH: {min: 100 ns}

times:
  source: 6.2.8
  rows:
    program-byte: {typ: [19 us, 10 us, 7 us, 8 us, 6 us], max: [300 us, 150 us, 125 us, 150 us, 100 us]}
    fill-bytes: {typ: [1.2 s, 0.7 s, 0.5 s, 0.5 s, 0.4 s], max: [4 s, 2 s, 1.5 s, 1.5 s, 1 s]}
    erase: {typ: [0.8 s, 0.4 s, 0.3 s, 0.4 s, 0.3 s], max: [6 s, 5 s, 4 s, 5 s, 4 s]}
    set-lock: {typ: [21 us, 13.3 us, 11.6 us, 12 us, 10 us], max: [300 us, 150 us, 125 us, 150 us, 100 us]}
    clear-locks: {typ: [1.8 s, 1.2 s, 1.1 s, 1.1 s, 1 s], max: [6 s, 5 s, 4 s, 5 s, 4 s]}
    program-suspend: {typ: [7.1 us, 6.6 us, 7.4 us, 5.6 us, 5.2 us], max: [10 us, 9.3 us, 10.4 us, 7 us, 7.5 us]}
    erase-suspend: {typ: [15.2 us, 12.3 us, 12.3 us, 9.4 us, 9.8 us], max: [21.1 us, 17.2 us, 17.2 us, 13.1 us, 12.6 us]}
