// A noise model by its fields' names.
#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <limits>

#include "c/boundary.hpp"
#include "c/handles.hpp"
#include "noise/fit.hpp"

namespace entrospec::c {
namespace {

void with_field(auto& model, std::string_view wanted, const auto& use) {
  bool is_found = false;
  c_wrapping::Fields<NoiseModel>::of(model, [&](const char* name, auto& field) {
    if (name != wanted) return;
    is_found = true;
    use(field);
  });
  if (!is_found) throw Error(fmt::format("a noise model has no field '{:.40}'", wanted));
}

template <class Field>
Field field_from(std::span<const double> values, const char* name) {
  if constexpr (c_wrapping::is_list<Field>) {
    return {values.begin(), values.end()};
  } else {
    if (values.size() != 1)
      throw Error(fmt::format("the field {} has one value, not {}", name, values.size()));
    const double value = values.front();
    using Limits = std::numeric_limits<Field>;
    if (Limits::is_integer &&
        (value != std::floor(value) || value < Limits::lowest() || value > Limits::max()))
      throw Error(fmt::format("the field {} cannot be {}", name, value));
    return static_cast<Field>(value);
  }
}

}  // namespace
}  // namespace entrospec::c

using namespace entrospec;
using namespace entrospec::c;

entrospec_status entrospec_noise_model_create(entrospec_noise_model** model) {
  return made(model, [] { return new entrospec_noise_model; });
}

void entrospec_noise_model_free(entrospec_noise_model* model) { delete model; }

entrospec_status entrospec_noise_model_correlation(const entrospec_noise_model* model,
                                                   double* correlation) {
  return guarded([&] {
    *required(correlation, "correlation") = neighbour_correlation(required(model, "model")->model);
  });
}

const char* entrospec_noise_model_field(size_t index) {
  const char* found = nullptr;
  const NoiseModel model;
  std::size_t place = 0;
  c_wrapping::Fields<NoiseModel>::of(model, [&](const char* name, const auto& /*field*/) {
    if (place++ == index) found = name;
  });
  return found;
}

entrospec_status entrospec_noise_model_get(const entrospec_noise_model* model, const char* field,
                                           double* values, size_t room, size_t* count) {
  return guarded([&] {
    std::vector<double> held;
    with_field(required(model, "model")->model, required(field, "field"),
               [&]<class Field>(const Field& value) {
                 if constexpr (c_wrapping::is_list<Field>) {
                   held = value;
                 } else {
                   held.push_back(static_cast<double>(value));
                 }
               });
    *required(count, "count") = held.size();
    if (values == nullptr) return;
    if (room < held.size())
      throw Error(fmt::format("the field {} has {} values, but there is room for {}", field,
                              held.size(), room));
    std::ranges::copy(held, values);
  });
}

entrospec_status entrospec_noise_model_set(entrospec_noise_model* model, const char* field,
                                           const double* values, size_t count) {
  return guarded([&] {
    with_field(required(model, "model")->model, required(field, "field"),
               [&]<class Field>(Field& value) {
                 value = field_from<Field>(array_at(values, count, "values"), field);
               });
  });
}

size_t entrospec_noise_model_sections(const entrospec_noise_model* model) {
  return model != nullptr ? model->model.sections.size() : 0;
}

entrospec_status entrospec_noise_model_get_section(const entrospec_noise_model* model, size_t index,
                                                   entrospec_noise_model** section) {
  return made(section, [&] {
    const std::vector<NoiseModel>& sections = required(model, "model")->model.sections;
    if (index >= sections.size())
      throw Error(
          fmt::format("the model has {} sections, and no section {}", sections.size(), index));
    return new entrospec_noise_model{sections[index]};
  });
}

entrospec_status entrospec_noise_model_add_section(entrospec_noise_model* model,
                                                   const entrospec_noise_model* section) {
  return guarded([&] {
    // The two may be one.
    NoiseModel copy = required(section, "section")->model;
    required(model, "model")->model.sections.push_back(std::move(copy));
  });
}
