// How an input is to be read and understood.
#pragma once

#include <set>

#include "base/option.hpp"
#include "io/open.hpp"

namespace entrospec::pipeline {

enum class AxisMode : std::uint8_t { file, energy, index, binding };
constexpr auto names_of(AxisMode /*unused*/) {
  return std::array{"file", "energy", "index", "binding"};
}

enum class SeriesMode : std::uint8_t { automatic, join, apart };
constexpr auto names_of(SeriesMode /*unused*/) { return std::array{"auto", "join", "apart"}; }

enum class Alignment : std::uint8_t { energy, drift };
constexpr auto names_of(Alignment /*unused*/) { return std::array{"energy", "drift"}; }

struct InputOptions {
  io::ReadOptions read{};
  std::vector<std::string> select{};
  AxisMode axis = AxisMode::file;
  /// Overrides the file's.
  std::string axis_unit{};
  /// Turns Psi and Delta into the pseudo-dielectric function.
  bool dielectric = false;
  /// The angle of incidence in degrees, where the file lacks it.
  std::optional<double> angle{};
  /// Every spectrum is an angle in degrees.
  bool phase = false;
  bool mask_bad_bands = false;
  std::vector<double> fill{};
  /// The photons' energy in eV, for a binding energy.
  std::optional<double> excitation{};
  /// The first and the last value of an even axis, in place of the file's; or empty.
  std::vector<double> axis_range{};
  SeriesMode series = SeriesMode::automatic;
  /// The command pools or shards, and so needs each series as one region.
  bool needs_batches = false;
  /// A file with a value for each pixel, which is not 0 where the pixel is left out; or empty.
  std::string mask{};
  /// The same, but it is 0 where the pixel is left out.
  std::string keep{};
  /// The two ends of the part of the axis that is kept, in the output's units; or empty.
  std::vector<double> range{};
  /// START, STOP and STEP of the axis that the result is evaluated on; or empty.
  std::vector<double> grid{};
  /// For --pool. Regions that share their pixels are pooled as one, with those of these files too.
  bool together = false;
  std::vector<std::string> together_with{};
  std::set<Alignment> align{};
  /// For --pool. The input is one scan, and the other inputs are the rest of its series.
  bool is_step = false;
  /// `measure` leaves each shift out, so --align energy serves it without --pool too.
  bool is_measured = false;

  [[nodiscard]] bool joins() const { return together || !together_with.empty(); }
};

const std::vector<Option<InputOptions>>& input_options();

/// Such as "280,295". It throws, with `example`, unless they are `count` finite numbers of which
/// the first two differ.
std::vector<double> parse_numbers(const std::string& flag, const std::string& text,
                                  std::size_t count, const char* example);

/// "64,64,512" or "64x64x512".
std::vector<std::size_t> parse_shape(const std::string& text);

}  // namespace entrospec::pipeline
