// Spectra that lie one after another, as a view that carries their shape.
#pragma once

#include <cassert>
#include <span>

namespace entrospec {

template <class T>
struct Rows {
  T* data = nullptr;
  std::size_t count = 0, points = 0;

  std::span<T> operator[](std::size_t row) const {
    assert(row < count);
    return {data + row * points, points};
  }
  [[nodiscard]] std::span<T> all() const { return {data, count * points}; }
  operator Rows<const T>() const { return {data, count, points}; }
};

template <class T>
Rows(T*, std::size_t, std::size_t) -> Rows<T>;

/// Of a vector or a span. It has no rows if that is empty.
template <class Values>
auto rows_of(Values& values, std::size_t points) {
  assert(values.size() % points == 0);
  return Rows{values.empty() ? nullptr : values.data(), values.size() / points, points};
}

}  // namespace entrospec
