// The names by which a struct's fields cross the C interface. No part of the API: the C++ headers
// and the library share them. A name that was released never changes.
#pragma once

#include "entrospec/device.hpp"

namespace entrospec::c_wrapping {

/// `of(value, visit)` calls `visit(name, field)` for each field. The value may be const.
template <class Struct>
struct Fields;

template <>
struct Fields<Outcome> {
  static void of(auto& outcome, auto visit) {
    visit("status", outcome.status);
    visit("noise", outcome.noise);
    visit("cutoff", outcome.cutoff);
    visit("order", outcome.order);
    visit("residual_score", outcome.residual_score);
    visit("gaps", outcome.gaps);
    visit("spikes", outcome.spikes);
    visit("unusual", outcome.unusual);
    visit("restored_at", outcome.restored_at);
    visit("floor", outcome.floor);
    visit("ends", outcome.ends);
    visit("polarity", outcome.polarity);
  }
};

template <>
struct Fields<Device> {
  static void of(auto& device, auto visit) {
    visit("backend", device.backend);
    visit("usable", device.usable);
    visit("description", device.description);
  }
};

/// All but its sections, which are models themselves.
template <>
struct Fields<NoiseModel> {
  static void of(auto& model, auto visit) {
    visit("follows_level", model.follows_level);
    visit("zero", model.zero);
    visit("least", model.least);
    visit("unit", model.unit);
    visit("given", model.given);
    visit("profile", model.profile);
    visit("correlations", model.correlations);
    visit("confirmed", model.confirmed);
    visit("shared_unit", model.shared_unit);
    visit("unshared", model.unshared);
    visit("shared_structure", model.shared_structure);
    visit("shared_heights", model.shared_heights);
    visit("typical.cutoff", model.typical.cutoff);
    visit("typical.candidates", model.typical.candidates);
    visit("typical.least_traits", model.typical.least_traits);
    visit("typical.most_traits", model.typical.most_traits);
    visit("typical.roughness", model.typical.roughness);
  }
};

}  // namespace entrospec::c_wrapping
