// A run's settings and identity, as its records have them.
#pragma once

#include "pipeline/input/input.hpp"

namespace entrospec::pipeline {

/// Everything that decides the result.
Json settings_json(const InputOptions& input, const Options& options);
void restore_settings(const Json& settings, InputOptions& input, Options& options);

/// "entrospec VERSION denoise", and the settings that are not the default.
std::string settings_note(const Json& settings);

/// Equal for runs that give the same result.
Json identity_of(const Input& input, const Options& options);

/// How the input or the settings of two identities differ, for a message; empty if they do not.
std::string difference(const Json& earlier, const Json& now);

/// Whether the same settings gave both the same numbers.
inline bool same_revision(const Json& earlier, const Json& now) {
  return earlier.at("revision") == now.at("revision");
}

inline constexpr const char* revision_note =
    "another release's algorithm had done part of the work, so that part was done again";

}  // namespace entrospec::pipeline
