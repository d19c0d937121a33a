// The loops of int8_loops.h, in assembly so that they owe nothing to the compiler. v0-v3 hold the
// pixels, v4-v7 the filters and v16-v31 the sums. Eight independent products cover the
// multiplier's latency, and each load is issued as soon as its register is free.

// `op` on pixels a and b and every filter, into eight registers. With `next`, reloads the filters.
.macro products op, lanes, a, b, next, d0, d1, d2, d3, d4, d5, d6, d7
  filter \op, \lanes, \a, \b, \next, 4, \d0, \d4
  filter \op, \lanes, \a, \b, \next, 5, \d1, \d5
  filter \op, \lanes, \a, \b, \next, 6, \d2, \d6
  filter \op, \lanes, \a, \b, \next, 7, \d3, \d7
.endm

.macro filter op, lanes, a, b, next, w, first, second
  \op v\first\().8h, v\a\().\lanes, v\w\().\lanes
  \op v\second\().8h, v\b\().\lanes, v\w\().\lanes
  .if \next
    ldr q\w, [x1, 64 * \next + 16 * (\w - 4)]
  .endif
.endm

.macro widen d0, d1, d2, d3, d4, d5, d6, d7
  sadalp v\d0\().4s, v8.8h
  sadalp v\d1\().4s, v9.8h
  sadalp v\d2\().4s, v10.8h
  sadalp v\d3\().4s, v11.8h
  sadalp v\d4\().4s, v12.8h
  sadalp v\d5\().4s, v13.8h
  sadalp v\d6\().4s, v14.8h
  sadalp v\d7\().4s, v15.8h
.endm

.macro widen_in_place sum
  saddlp v\sum\().4s, v\sum\().8h
.endm

.macro clear sum
  movi v\sum\().2d, 0
.endm

.macro wide_step next
  products smull, 8b, 0, 1, 0, 8, 9, 10, 11, 12, 13, 14, 15
  products smlal2, 16b, 0, 1, 0, 8, 9, 10, 11, 12, 13, 14, 15
  ldp q0, q1, [x0, 64 * \next]
  widen 16, 17, 18, 19, 20, 21, 22, 23
  products smull, 8b, 2, 3, 0, 8, 9, 10, 11, 12, 13, 14, 15
  products smlal2, 16b, 2, 3, \next, 8, 9, 10, 11, 12, 13, 14, 15
  ldp q2, q3, [x0, 64 * \next + 32]
  widen 24, 25, 26, 27, 28, 29, 30, 31
.endm

.macro narrow_step next
  products smlal, 8b, 0, 1, 0, 16, 17, 18, 19, 20, 21, 22, 23
  products smlal2, 16b, 0, 1, 0, 16, 17, 18, 19, 20, 21, 22, 23
  ldp q0, q1, [x0, 64 * \next]
  products smlal, 8b, 2, 3, 0, 24, 25, 26, 27, 28, 29, 30, 31
  products smlal2, 16b, 2, 3, \next, 24, 25, 26, 27, 28, 29, 30, 31
  ldp q2, q3, [x0, 64 * \next + 32]
.endm

// Runs w2 steps over the pixels at x0 and the filters at x1.
.macro accumulate step
  ld1 {v0.16b-v3.16b}, [x0]
  ld1 {v4.16b-v7.16b}, [x1]
  .irp sum, 16, 17, 18, 19, 20, 21, 22, 23, 24, 25, 26, 27, 28, 29, 30, 31
    clear \sum
  .endr
1:
  .irp next, 1, 2, 3, 4
    \step \next
  .endr
  subs w2, w2, 4
  add x0, x0, 256
  add x1, x1, 256
  b.gt 1b
.endm

// Adds up each register's lanes, and stores the 16 sums at x3.
.macro reduce
  addp v16.4s, v16.4s, v17.4s
  addp v18.4s, v18.4s, v19.4s
  addp v20.4s, v20.4s, v21.4s
  addp v22.4s, v22.4s, v23.4s
  addp v24.4s, v24.4s, v25.4s
  addp v26.4s, v26.4s, v27.4s
  addp v28.4s, v28.4s, v29.4s
  addp v30.4s, v30.4s, v31.4s
  addp v0.4s, v16.4s, v18.4s
  addp v1.4s, v20.4s, v22.4s
  addp v2.4s, v24.4s, v26.4s
  addp v3.4s, v28.4s, v30.4s
  st1 {v0.4s-v3.4s}, [x3]
.endm

.text
.balign 16
.globl HikonvInt8Tile, HikonvNarrowInt8Tile
.type HikonvInt8Tile, %function
HikonvInt8Tile:
  sub sp, sp, 64
  mov x4, sp
  st1 {v8.1d-v11.1d}, [x4], 32
  st1 {v12.1d-v15.1d}, [x4]
  accumulate wide_step
  reduce
  ld1 {v8.1d-v11.1d}, [sp], 32
  ld1 {v12.1d-v15.1d}, [sp], 32
  ret
.size HikonvInt8Tile, . - HikonvInt8Tile

.type HikonvNarrowInt8Tile, %function
HikonvNarrowInt8Tile:
  accumulate narrow_step
  .irp sum, 16, 17, 18, 19, 20, 21, 22, 23, 24, 25, 26, 27, 28, 29, 30, 31
    widen_in_place \sum
  .endr
  reduce
  ret
.size HikonvNarrowInt8Tile, . - HikonvNarrowInt8Tile

.section .note.GNU-stack, "", %progbits
