#include "io/acquisition.hpp"

#include <algorithm>

#include "io/angle_names.hpp"
#include "io/text.hpp"

namespace entrospec::io {

bool Acquisition::operator==(const Acquisition& other) const {
  return signal == other.signal && dwell == other.dwell && sweeps == other.sweeps &&
         pass_energy == other.pass_energy &&
         (transmission == other.transmission ||
          (transmission && other.transmission && *transmission == *other.transmission));
}

std::optional<double> stated_amount(std::optional<double> value) {
  // VAMAS has 1e37, which some programs round to single precision.
  return value && *value > 1e-30 && *value < 1e30 ? value : std::nullopt;
}

std::shared_ptr<const std::vector<double>> stated_transmission(std::vector<double> values) {
  const auto is_stated = [](double value) { return stated_amount(value).has_value(); };
  if (values.empty() || !std::ranges::all_of(values, is_stated)) return nullptr;
  return std::make_shared<const std::vector<double>>(std::move(values));
}

Signal signal_named(std::string_view title) {
  std::string packed = lower_case(title);
  std::erase(packed, ' ');
  const auto has = [&](std::string_view part) { return packed.find(part) != std::string::npos; };
  if (has_word(title, {"cps"}) ||
      std::ranges::any_of(std::array{"c/s", "cts/s", "counts/s", "countspersec"}, has))
    return Signal::rate;
  return has_word(title, {"counts", "cts"}) && !has("/") ? Signal::counts : Signal::unknown;
}

void read_scienta_key(std::string_view line, Acquisition& acquisition) {
  const auto amount = stated_amount(parse_number(trim(line.substr(line.find('=') + 1))));
  if (starts_with_any_case(line, "pass energy=")) acquisition.pass_energy = amount;
  if (starts_with_any_case(line, "number of sweeps=")) acquisition.sweeps = amount;
  if (starts_with_any_case(line, "step time=") && amount) {
    acquisition.dwell = *amount / 1000;
    acquisition.signal = Signal::counts;
  }
}

}  // namespace entrospec::io
