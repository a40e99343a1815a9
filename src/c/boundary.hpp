// What every function of the C interface does at its edge: no exception and no bad pointer crosses.
#pragma once

#include <exception>
#include <span>
#include <string>

#include "entrospec/entrospec.h"
#include "entrospec/error.hpp"

namespace entrospec::c {

/// Unwinds the work when a watcher asks to stop it. It is no Error, which the work might handle.
struct Stopped : std::exception {};

/// Turns the exception that is being handled into a status, and keeps its message for this thread.
entrospec_status status_of_failure() noexcept;

entrospec_status guarded(const auto& work) noexcept {
  try {
    work();
    return ENTROSPEC_OK;
  } catch (...) {
    return status_of_failure();
  }
}

/// `name` is the parameter's, in the header.
template <class T>
T* required(T* pointer, const char* name) {
  if (pointer == nullptr) throw Error(std::string(name) + " must not be NULL");
  return pointer;
}

/// An empty array needs no pointer.
template <class T>
std::span<T> array_at(T* first, std::size_t count, const char* name) {
  return {count == 0 ? first : required(first, name), count};
}

/// Stores the handle that `make` returns, or null if it fails.
template <class Object>
entrospec_status made(Object** place, const auto& make) noexcept {
  return guarded([&] {
    *required(place, "the place for the new handle") = nullptr;
    *place = make();
  });
}

/// As snprintf would. `length` may be null.
void write_text(const std::string& whole, char* text, std::size_t room, std::size_t* length);

}  // namespace entrospec::c
