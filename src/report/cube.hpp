// The spectra that a page carries for its script: raw, filtered, and the standard error.
#pragma once

#include "io/record.hpp"

namespace entrospec::report {

/// How much of a region fits on the page.
struct Reduction {
  /// Every so many lines and samples are kept, and so many points are averaged.
  std::size_t stride = 1, bin = 1;
  /// Values take 32 bits, or else 16 within the range of their spectrum.
  bool is_exact = true;
};

/// For an image of `lines` by `samples` spectra, within about `bytes`.
Reduction reduction_for(std::size_t lines, std::size_t samples, std::size_t points,
                        std::size_t bytes);

inline std::size_t parts_of(std::size_t size, std::size_t each) { return (size + each - 1) / each; }

/// The means of each `bin` values. A gap counts only where all of them are gaps.
template <class Real>
std::vector<double> binned(std::span<const Real> values, std::size_t bin);

struct CubeRow {
  /// The last may be empty.
  std::vector<double> raw, filtered, error;
};

/// Each value is its row's offset, plus its scale times a code.
struct PackedRows {
  int bits;
  std::string codes{};
  std::vector<double> scales{};

  void add(const std::vector<double>& values);
  [[nodiscard]] io::Json json() const;
};

class Cube {
 public:
  Cube() : Cube(Reduction{}) {}
  explicit Cube(const Reduction& reduction);
  void add(const CubeRow& row);
  /// `x` is the axis before binning. page/data.js reads it.
  [[nodiscard]] io::Json json(const std::vector<double>& x) const;

 private:
  std::size_t bin_;
  PackedRows raw_, filtered_, error_;
};

std::string base64(std::string_view bytes);
std::string doubles_as_text(const std::vector<double>& values);

}  // namespace entrospec::report
