#include "report/cube.hpp"

#include <algorithm>
#include <cmath>

namespace entrospec::report {
namespace {

template <class T>
void append_bytes(std::string& bytes, T value) {
  bytes.append(reinterpret_cast<const char*>(&value), sizeof value);
}

}  // namespace

std::string doubles_as_text(const std::vector<double>& values) {
  return base64({reinterpret_cast<const char*>(values.data()), values.size() * sizeof(double)});
}

std::string base64(std::string_view bytes) {
  constexpr std::string_view digits =
      "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/";
  std::string text;
  for (std::size_t first = 0; first < bytes.size(); first += 3) {
    const std::string_view group = bytes.substr(first, 3);
    std::uint32_t bits = 0;
    for (std::size_t i = 0; i < 3; ++i)
      bits = bits << 8U | (i < group.size() ? static_cast<unsigned char>(group[i]) : 0U);
    for (std::size_t i = 0; i < 4; ++i)
      text += i <= group.size() ? digits[bits >> (18 - 6 * i) & 63U] : '=';
  }
  return text;
}

Reduction reduction_for(std::size_t lines, std::size_t samples, std::size_t points,
                        std::size_t bytes) {
  Reduction reduction;
  const auto kept = [&] {
    return parts_of(lines, reduction.stride) * parts_of(samples, reduction.stride);
  };
  const auto size = [&] {
    const std::size_t each = parts_of(points, reduction.bin);
    // A spectrum also has its scales, its state and perhaps a label.
    return kept() * (each * (reduction.is_exact ? 10 : 5) + (lines > 1 ? 49 : 120)) + 8 * each;
  };
  reduction.is_exact = size() <= bytes;
  while (size() > bytes && (kept() > 1 || parts_of(points, reduction.bin) > 16)) {
    // The image and the spectrum share the loss of detail.
    const double side = std::sqrt(static_cast<double>(kept()));
    const bool bins =
        kept() == 1 || static_cast<double>(points) / static_cast<double>(reduction.bin + 1) >
                           std::max(1.5 * side, 100.0);
    std::size_t& factor = bins ? reduction.bin : reduction.stride;
    factor += 1 + factor / 16;
  }
  return reduction;
}

template <class Real>
std::vector<double> binned(std::span<const Real> values, std::size_t bin) {
  if (bin == 1) return {values.begin(), values.end()};
  std::vector<double> means;
  for (std::size_t first = 0; first < values.size(); first += bin) {
    double sum = 0;
    double count = 0;
    for (const Real value : values.subspan(first, std::min(bin, values.size() - first))) {
      if (!std::isfinite(value)) continue;
      sum += value;
      ++count;
    }
    means.push_back(sum / count);
  }
  return means;
}

template std::vector<double> binned(std::span<const float>, std::size_t);
template std::vector<double> binned(std::span<const double>, std::size_t);

void PackedRows::add(const std::vector<double>& values) {
  double low = HUGE_VAL;
  double high = -HUGE_VAL;
  bool whole = true;
  for (const double value : values) {
    if (!std::isfinite(value)) continue;
    low = std::min(low, value);
    high = std::max(high, value);
    whole = whole && value == std::floor(value);
  }
  const double gap = bits == 8 ? 255 : 65535;
  double scale = (high - low) / (bits == 32 ? 1 : gap - 1);
  // Counts stay exact.
  if (!std::isnormal(scale) || (whole && high - low < (bits == 32 ? 1 << 24 : gap))) scale = 1;
  scales.insert(scales.end(), {std::isfinite(low) ? low : 0, scale});
  for (const double value : values) {
    const double code = std::isfinite(value) ? (value - low) / scale : NAN;
    const double rounded = std::fmin(std::floor(code + 0.5), gap);
    if (bits == 32) append_bytes(codes, static_cast<float>(code));
    if (bits == 16) append_bytes(codes, static_cast<std::uint16_t>(rounded));
    if (bits == 8) append_bytes(codes, static_cast<std::uint8_t>(rounded));
  }
}

io::Json PackedRows::json() const {
  return {{"bits", bits}, {"codes", base64(codes)}, {"scales", doubles_as_text(scales)}};
}

Cube::Cube(const Reduction& reduction)
    : bin_(reduction.bin),
      raw_{reduction.is_exact ? 32 : 16},
      filtered_{raw_.bits},
      error_{raw_.bits / 2} {}

void Cube::add(const CubeRow& row) {
  raw_.add(row.raw);
  filtered_.add(row.filtered);
  if (!row.error.empty()) error_.add(row.error);
}

io::Json Cube::json(const std::vector<double>& x) const {
  return {{"bin", bin_},
          {"x", doubles_as_text(binned<double>(x, bin_))},
          {"raw", raw_.json()},
          {"filtered", filtered_.json()},
          {"error", error_.json()}};
}

}  // namespace entrospec::report
