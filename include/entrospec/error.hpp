#pragma once

#include <stdexcept>

namespace entrospec {

/// Bad input, or a run that failed.
class Error : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

/// An option out of range, or two that conflict. Messages use the command line's spellings.
class OptionError : public Error {
 public:
  using Error::Error;
};

}  // namespace entrospec
