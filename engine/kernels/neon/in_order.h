// Tools for loops whose instructions must come out in the order they are written. An in-order
// core stalls on any instruction that needs the result of one just before it, and left alone GCC
// adds such pairs by copying accumulators between registers.
#ifndef ENGINE_KERNELS_NEON_IN_ORDER_H_
#define ENGINE_KERNELS_NEON_IN_ORDER_H_

#include <cstddef>
#include <type_traits>

namespace hikonv::neon {

// Calls `body` with 0 to kCount - 1 as constants, which lane numbers must be. Callers are marked
// `flatten`, so that their arrays of vectors stay in registers.
template <int kCount, int kIndex = 0, typename Body>
void Unroll(const Body& body) {
  if constexpr (kIndex < kCount) {
    body(std::integral_constant<int, kIndex>());
    Unroll<kCount, kIndex + 1>(body);
  }
}

// Has `vector` computed at this point, and not merged into the instruction that uses it.
template <typename Vector>
Vector Pinned(Vector vector) {
  asm volatile("" : "+w"(vector));
  return vector;
}

// Loads 16 bytes at this point.
template <typename Vector, typename Element>
void Load(Vector& vector, const Element* from) {
  using Elements = const Element[16 / sizeof(Element)];
  asm volatile("ldr %q0, %1" : "=w"(vector) : "m"(*reinterpret_cast<Elements*>(from)));
}

// Moves `pointer` on at this point, and not earlier for a load that looks ahead.
template <typename Element>
void Advance(const Element*& pointer, size_t elements) {
  asm volatile("add %0, %0, %1" : "+r"(pointer) : "rI"(elements * sizeof(Element)));
}

}  // namespace hikonv::neon

#endif  // ENGINE_KERNELS_NEON_IN_ORDER_H_
