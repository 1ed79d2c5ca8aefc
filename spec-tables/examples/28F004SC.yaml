# A sibling needs no code: it states what differs from the part that it extends.
# Use it as `--part spec-tables/examples/28F004SC.yaml`.
format: 1
name: 28F004SC
extends: LH28F016SC
summary: Intel 4 Mbit, x8; the LH28F016SC with eight blocks
identifier: {manufacturer: 0x89, device: 0xA7, source: "4.2, with the 28F004SC's device code"}
blocks: {map: [{count: 8, size: 64 KiB}], source: "Figure 3, cut to eight blocks"}
