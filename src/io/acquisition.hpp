// How a spectrum was counted, as far as its file says. Areas of different regions compare only by
// way of this.
#pragma once

#include <array>
#include <cstdint>
#include <memory>
#include <optional>
#include <string_view>
#include <vector>

namespace entrospec::io {

/// `counts` are those of all the sweeps together, and a `rate` is in counts a second.
enum class Signal : std::uint8_t { unknown, counts, rate };
constexpr auto names_of(Signal /*unused*/) { return std::array{"unknown", "counts", "rate"}; }

struct Acquisition {
  Signal signal = Signal::unknown;
  /// The seconds on each point in one sweep.
  std::optional<double> dwell{}, sweeps{};
  /// In eV.
  std::optional<double> pass_energy{};
  /// The analyser's, at each point that the file has; or null.
  std::shared_ptr<const std::vector<double>> transmission{};

  /// On each point, in all.
  [[nodiscard]] std::optional<double> seconds() const {
    return dwell ? std::optional(*dwell * sweeps.value_or(1)) : std::nullopt;
  }
  /// Transmissions compare by their values.
  bool operator==(const Acquisition& other) const;
};

/// A time, a count or an energy, unless it is one of the numbers that files have for "not known".
std::optional<double> stated_amount(std::optional<double> value);

/// Null unless each value is a `stated_amount`.
std::shared_ptr<const std::vector<double>> stated_transmission(std::vector<double> values);

/// From a title or a unit, such as "Counts" or "c/s".
Signal signal_named(std::string_view title);

/// Takes a "Key=value" line of Scienta SES, as its texts and its Igor waves have them.
void read_scienta_key(std::string_view line, Acquisition& acquisition);

}  // namespace entrospec::io
