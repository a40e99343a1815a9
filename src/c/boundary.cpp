#include "c/boundary.hpp"

#include <array>
#include <cstdio>
#include <new>

namespace entrospec::c {
namespace {

/// No string, so that a failure needs no memory, and a host may unload the library while its
/// threads live.
thread_local std::array<char, 4096> last_error{};

entrospec_status fail(entrospec_status status, const char* message) noexcept {
  std::snprintf(last_error.data(), last_error.size(), "%s", message);
  return status;
}

}  // namespace

entrospec_status status_of_failure() noexcept {
  try {
    throw;
  } catch (const Stopped&) {
    return fail(ENTROSPEC_STOPPED, "the watcher stopped the work");
  } catch (const OptionError& error) {
    return fail(ENTROSPEC_OPTION_ERROR, error.what());
  } catch (const std::bad_alloc&) {
    return fail(ENTROSPEC_OUT_OF_MEMORY, "out of memory");
  } catch (const std::exception& error) {
    return fail(ENTROSPEC_ERROR, error.what());
  } catch (...) {
    return fail(ENTROSPEC_ERROR, "an exception of an unknown type was thrown");
  }
}

void write_text(const std::string& whole, char* text, std::size_t room, std::size_t* length) {
  if (room > 0) {
    const std::size_t copied = whole.copy(required(text, "text"), room - 1);
    text[copied] = '\0';
  }
  if (length != nullptr) *length = whole.size();
}

}  // namespace entrospec::c

const char* entrospec_last_error() { return entrospec::c::last_error.data(); }
