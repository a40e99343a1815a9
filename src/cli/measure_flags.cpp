#include "cli/measure_flags.hpp"

namespace entrospec::cli {
namespace {

/// A name may hold a '=' itself.
std::pair<std::string, std::string> name_and_value(const std::string& text,
                                                   const std::string& form) {
  const std::size_t equals = text.rfind('=');
  if (equals == std::string::npos) throw OptionError(form + ", not " + io::excerpt(text));
  return {text.substr(0, equals), text.substr(equals + 1)};
}

void add_line(const std::string& text, measure::Spec& spec) {
  const auto [name, value] = name_and_value(
      text, "--line must be NAME=POSITION or NAME=POSITION,SPLIT,RATIO, such as CC=284.8");
  std::vector<double> numbers;
  for (const std::string_view item : io::split(value, ", []()"))
    numbers.push_back(number_for("line", std::string(item)));
  spec.add_line(name, numbers);
}

void fix_trait(const std::string& text, measure::Spec& spec) {
  const std::size_t equals = text.rfind('=');
  if (equals == std::string::npos || text.ends_with(".position")) return spec.fix(text, {});
  spec.fix(text.substr(0, equals), number_for("fix", text.substr(equals + 1)));
}

}  // namespace

void MeasureFlags::add_to(CLI::App& command) {
  const auto add_list = [&](const char* flag, std::vector<std::string>& texts, const char* values,
                            const std::string& help) {
    command.add_option(flag, texts, help + "; may be repeated")
        ->type_name(values)
        ->allow_extra_args(false)
        ->group(measure_group);
  };
  add_list("--band", bands_, "NAME=LO,HI", "A band to measure");
  add_list(
      "--line", lines_, "NAME=POSITION[,SPLIT,RATIO]",
      "A line whose shape is fitted, from this first guess. A doublet has a partner at POSITION + "
      "SPLIT, with RATIO times its area");
  add_list("--fix", fixed_, "NAME.TRAIT[=VALUE]",
           "Hold a line's position, width, lorentzian share or asymmetry");
  add_list("--free", freed_, "NAME.TRAIT", "Also fit a line's asymmetry, split or ratio");
  add_list("--window", windows_, "LO,HI",
           "Fit the lines that lie here over this part of the axis alone");
  add_list("--ratio", ratios_, "A/B", "A ratio of two areas");
  add_list("--sensitivity", sensitivities_, "NAME=FACTOR",
           "A sensitivity factor, for atomic percent");
  add_parsed(command, "--background", choices_of<measure::Background>(),
             "What lies under each band (default: linear), and under the lines (default: shirley)",
             [this](const std::string& text) {
               background_ = parse_choice<measure::Background>("--background", text);
             })
      ->group(measure_group);
  command
      .add_option("--reference", reference_,
                  "Shift all regions so that this line or band lies here")
      ->type_name("NAME=ENERGY")
      ->group(measure_group);
  command
      .add_flag("--no-transmission", leaves_transmission_,
                "Leave the file's transmission out of ratios and atomic percent")
      ->group(measure_group);
}

std::vector<std::string> MeasureFlags::words() const {
  std::vector<std::string> words;
  for (const auto& [flag, texts] : {std::pair{"--band=", &bands_},
                                    {"--line=", &lines_},
                                    {"--fix=", &fixed_},
                                    {"--free=", &freed_},
                                    {"--window=", &windows_},
                                    {"--ratio=", &ratios_},
                                    {"--sensitivity=", &sensitivities_}}) {
    for (const std::string& text : *texts) words.push_back(flag + text);
  }
  if (background_) words.push_back("--background=" + std::string(name_of(*background_)));
  if (!reference_.empty()) words.push_back("--reference=" + reference_);
  if (leaves_transmission_) words.emplace_back("--no-transmission");
  return words;
}

measure::Spec MeasureFlags::spec() const {
  measure::Spec spec{.corrects_transmission = !leaves_transmission_};
  if (background_) spec.set_background(*background_);
  for (const std::string& text : bands_) {
    const auto [name, value] = name_and_value(text, "--band must be NAME=LO,HI, such as C=281,291");
    const std::vector<double> ends =
        pipeline::parse_numbers("the ends of --band", value, 2, "281,291");
    spec.add_band(name, ends[0], ends[1]);
  }
  for (const std::string& text : lines_) add_line(text, spec);
  for (const std::string& text : fixed_) fix_trait(text, spec);
  for (const std::string& text : freed_) spec.set_free(text);
  for (const std::string& text : windows_) {
    const std::vector<double> ends = pipeline::parse_numbers("--window", text, 2, "281,291");
    spec.add_window(ends[0], ends[1]);
  }
  for (const std::string& text : ratios_) spec.add_ratio(text);
  for (const std::string& text : sensitivities_) {
    const auto [name, value] =
        name_and_value(text, "--sensitivity must be NAME=FACTOR, such as O1s=2.93");
    spec.set_sensitivity(name, number_for("sensitivity", value));
  }
  if (!reference_.empty()) {
    const auto [name, value] =
        name_and_value(reference_, "--reference must be NAME=ENERGY, such as CC=284.8");
    spec.set_reference(name, number_for("reference", value));
  }
  return spec;
}

}  // namespace entrospec::cli
