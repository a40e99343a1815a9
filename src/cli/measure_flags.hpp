// The flags that say what is to be measured. `measure` and `report` have them.
#pragma once

#include "cli/flags.hpp"
#include "measure/spec.hpp"

namespace entrospec::cli {

inline constexpr const char* measure_group = "Bands and lines";

class MeasureFlags {
 public:
  /// It must stay where it is from then on.
  void add_to(CLI::App& command);
  /// Throws OptionError for what is not well formed.
  [[nodiscard]] measure::Spec spec() const;
  /// The flags that were given, each with its value.
  [[nodiscard]] std::vector<std::string> words() const;

 private:
  std::vector<std::string> bands_, lines_, fixed_, freed_, windows_, ratios_, sensitivities_;
  std::string reference_;
  std::optional<measure::Background> background_;
  bool leaves_transmission_ = false;
};

}  // namespace entrospec::cli
