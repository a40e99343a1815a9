// Spectra that can be read in any order.
#pragma once

#include <functional>
#include <type_traits>
#include <vector>

#include "engine/engine.hpp"

namespace entrospec {

struct Map {
  /// `width` pixels make a line of the image. It is 0 for a series.
  std::size_t spectra = 0, width = 0, points = 0;
  /// Whether the result will be in float.
  bool single_precision = false;
  /// Each stores rows, and is called from several threads.
  std::function<void(Chunk, double*)> read_double{};
  std::function<void(Chunk, float*)> read_float{};
  /// Where the rows are on a card, in the result's type.
  const void* resident = nullptr;
  /// For --pool. A resident map has its own card.
  Placement placement{};
  /// Where rows already lie in the host's memory, in the result's type: a chunk's first.
  std::function<const void*(Chunk)> in_memory{};

  /// Of a resident map, where each read is a wait: stores many chunks at once, in the result's
  /// type.
  std::function<void(const std::vector<Chunk>&, void*)> gather{};

  /// What is read is the resident values less this.
  double resident_zero = 0;

  /// `read(chunk, rows)` takes rows of either type.
  template <class Read>
  Map& reading(const Read& read) {
    read_double = read;
    read_float = read;
    in_memory = nullptr;
    gather = nullptr;
    return *this;
  }

  template <class Real>
  void read(Chunk chunk, Real* rows) const {
    if constexpr (std::is_same_v<Real, float>) {
      read_float(chunk, rows);
    } else {
      read_double(chunk, rows);
    }
  }

  /// The rows where they lie, or else in `buffer`.
  template <class Real>
  const Real* view(Chunk chunk, Real* buffer) const {
    if (in_memory && single_precision == std::is_same_v<Real, float>)
      return static_cast<const Real*>(in_memory(chunk));
    read(chunk, buffer);
    return buffer;
  }

  /// A series is one line.
  [[nodiscard]] std::size_t columns() const { return width > 1 ? width : spectra; }
  [[nodiscard]] std::size_t lines() const { return spectra / columns(); }
};

}  // namespace entrospec
