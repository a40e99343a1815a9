// What is to be measured.
#pragma once

#include <algorithm>
#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "measure/line_shape.hpp"

namespace entrospec::measure {

enum class Background : std::uint8_t { none, linear, shirley };
constexpr auto names_of(Background /*unused*/) { return std::array{"none", "linear", "shirley"}; }

inline constexpr std::size_t max_features = 32;

/// In the output's units, in any order.
struct Limits {
  double one_end = 0, other_end = 0;

  [[nodiscard]] double low() const { return std::min(one_end, other_end); }
  [[nodiscard]] double high() const { return std::max(one_end, other_end); }
  [[nodiscard]] double middle() const { return (one_end + other_end) / 2; }
  [[nodiscard]] bool holds(double x) const { return x >= low() && x <= high(); }
  [[nodiscard]] Limits moved(double by) const { return {one_end + by, other_end + by}; }
};

enum class Freedom : std::uint8_t { fixed, free };
constexpr auto names_of(Freedom /*unused*/) { return std::array{"fixed", "free"}; }

struct LineGuess {
  /// A width of 0 is not known.
  LineShape shape{};
  ByTrait<Freedom> freedom{};
  /// Whether --fix or --free set that freedom.
  ByTrait<bool> is_chosen{};
};

/// A band or a line.
struct Feature {
  std::string name;
  /// Of a line, both are its position.
  Limits limits;
  std::optional<LineGuess> line{};
  /// For atomic percent; 0 where none is given.
  double sensitivity = 0;

  /// Such as "the band 'CC'".
  [[nodiscard]] std::string title() const;
};

struct Reference {
  std::size_t feature;
  double energy;
};

struct Spec {
  std::vector<Feature> features{};
  /// Indices of features.
  std::vector<std::array<std::size_t, 2>> ratios{};
  /// The lines in each are fitted there. One that is in none is fitted over its whole region.
  std::vector<Limits> windows{};
  std::optional<Reference> reference{};
  /// Lines get Shirley's, since it does no harm where there is no step, while a linear one under a
  /// step biases their areas.
  Background under_bands = Background::linear, under_lines = Background::shirley;
  bool corrects_transmission = true;

  /// Each throws OptionError for a name that is not known, or is known already.
  void add_band(const std::string& name, double one_end, double other_end);
  /// A position; and for a doublet, its split and its ratio.
  void add_line(const std::string& name, const std::vector<double>& numbers);
  /// They take "CC.width". Without a value, it is held at that of `add_line`.
  void fix(const std::string& trait, std::optional<double> value);
  void set_free(const std::string& trait);
  void add_window(double one_end, double other_end);
  void set_background(Background both) { under_bands = under_lines = both; }
  /// "A/B".
  void add_ratio(const std::string& text);
  void set_sensitivity(const std::string& name, double factor);
  void set_reference(const std::string& name, double energy);
  /// Throws OptionError unless there is something to measure.
  void check() const;
};

}  // namespace entrospec::measure
