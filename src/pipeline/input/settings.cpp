#include "pipeline/input/settings.hpp"

#include <fmt/format.h>

#include "base/option_checks.hpp"
#include "entrospec/version.hpp"
#include "os/files.hpp"

namespace entrospec::pipeline {
namespace {

template <class Owner>
void add_settings(const std::vector<Option<Owner>>& table, const Owner& owner, Json& settings) {
  for (const Option<Owner>& option : table) {
    if (option.get)
      std::visit([&](const auto& value) { settings[option.name] = value; }, option.get(owner));
  }
}

/// The flag's text for each time that it would be given.
std::vector<std::string> flag_texts(const Json& value, bool repeats) {
  std::vector<std::string> texts;
  for (const Json& item : repeats ? value : Json::array({value})) {
    texts.push_back(item.is_boolean() ? ""
                                      : (item.is_string() ? item.get<std::string>() : item.dump()));
  }
  return texts;
}

/// Calls `use(option, text)` for each flag that these settings would take.
template <class Owner, class Use>
void for_each_flag(const std::vector<Option<Owner>>& table, const Json& settings, Use use) {
  static const Json defaults = settings_json({}, {});
  for (const Option<Owner>& option : table) {
    if (!option.get || settings.value(option.name, defaults[option.name]) == defaults[option.name])
      continue;
    for (const std::string& text : flag_texts(settings[option.name], option.takes == Takes::values))
      use(option, text);
  }
}

Json identify(const Input& input) {
  Json files = Json::array();
  for (const Path& path : input.dataset.files) {
    if (is_directory(path)) continue;
    const io::File file = io::File::open(path);
    files.push_back({{"bytes", file.size()},
                     {"modified_ns", os::status_of(path).value_or(os::FileStatus{}).modified_ns},
                     {"fingerprint", io::fingerprint(file, 128)}});
  }
  return files;
}

}  // namespace

Json settings_json(const InputOptions& input, const Options& options) {
  Json settings;
  add_settings(filter_options(), options, settings);
  add_settings(input_options(), input, settings);
  return settings;
}

void restore_settings(const Json& settings, InputOptions& input, Options& options) {
  for_each_flag(filter_options(), settings,
                [&](const auto& option, const std::string& text) { option.set(options, text); });
  for_each_flag(input_options(), settings,
                [&](const auto& option, const std::string& text) { option.set(input, text); });
}

std::string settings_note(const Json& settings) {
  std::string note;
  const auto add = [&](const auto& option, const std::string& text) {
    note += " --" + option.name + (option.takes == Takes::nothing ? "" : " " + text);
  };
  for_each_flag(filter_options(), settings, add);
  for_each_flag(input_options(), settings, add);
  return fmt::format("entrospec {} denoise{}", version(),
                     note.empty() ? " (automatic settings)" : note);
}

Json identity_of(const Input& input, const Options& options) {
  // By way of text, so that a name that is not UTF-8 compares as it is stored.
  return {{"version", version()},
          {"revision", algorithm_revision(options)},
          {"input", identify(input)},
          {"settings", Json::parse(io::json_text(settings_json(input.options, options)))}};
}

std::string difference(const Json& earlier, const Json& now) {
  if (earlier.at("input") != now.at("input")) return "the input is another file, or has changed";
  // A setting that a record lacks came later than it, and was then the default.
  const Json defaults = settings_json({}, {});
  for (const Json& named : {now.at("settings"), earlier.at("settings")}) {
    for (const auto& item : named.items()) {
      const Json usual = defaults.value(item.key(), Json());
      const Json before = earlier.at("settings").value(item.key(), usual);
      const Json after = now.at("settings").value(item.key(), usual);
      if (before != after)
        return fmt::format("the settings differ: --{} was {}, and is now {}", item.key(),
                           before.dump(), after.dump());
    }
  }
  return {};
}

}  // namespace entrospec::pipeline
