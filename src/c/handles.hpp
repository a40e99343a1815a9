// What the handles of the C interface hold. No caller sees this, so any of it may change.
#pragma once

#include <variant>

#include "api/plan.hpp"
#include "entrospec/curves.hpp"
#include "entrospec/lines.hpp"

// NOLINTBEGIN(readability-identifier-naming): entrospec.h names them.
struct entrospec_options {
  entrospec::Options options;
};

struct entrospec_plan {
  std::variant<entrospec::api::Plan<float>, entrospec::api::Plan<double>> typed;
};

struct entrospec_noise_model {
  entrospec::NoiseModel model;
};

struct entrospec_table {
  std::variant<std::vector<entrospec::Outcome>, std::vector<entrospec::Line>,
               std::vector<entrospec::Coefficient>, std::vector<entrospec::Device>>
      rows;
};
// NOLINTEND(readability-identifier-naming)

namespace entrospec::c {

inline Options options_or_defaults(const entrospec_options* options) {
  return options != nullptr ? options->options : Options{};
}

}  // namespace entrospec::c
