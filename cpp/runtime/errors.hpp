#pragma once

#include <stdexcept>

namespace hawkesfield {

// A run passed a stated limit. The message is for the user and says what to change.
class LimitError : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

}  // namespace hawkesfield
