#pragma once

// PETSc's header keeps MPI's C++ bindings out, which would need another library.
#include <petscis.h>

#include <exception>
#include <type_traits>
#include <utility>
#include <vector>

#include "stillmesh/core/error.hpp"

namespace stillmesh::detail {

static_assert(std::is_same_v<PetscScalar, double>, "stillmesh needs a PETSc for real doubles");

using Indices = std::vector<PetscInt>;

/// PETSc's releases differ in whether that text is const.
template <class Text>
const char* details_of(PetscErrorCode (*message)(PetscErrorCode, const char**, Text**), int code,
                       const char*& kind) {
  Text* details = nullptr;
  (void)message(static_cast<PetscErrorCode>(code), &kind, &details);
  return details;
}

/// Turns a failed call of PETSc or MPI into an exception.
inline void checked_call(int code) {
  if (code == 0) return;
  const char* kind = nullptr;
  const char* detail = details_of(PetscErrorMessage, code, kind);
  const char* cause = detail != nullptr && *detail != 0 ? detail : kind;
  fail<Error>("PETSc has failed (", cause != nullptr ? cause : "for no given reason",
              "): check its options, and the memory of each rank");
}

/// Owns one of PETSc's objects.
template <class Object>
class Handle {
 public:
  Handle() = default;
  Handle(Handle&& other) noexcept : object_(std::exchange(other.object_, nullptr)) {}
  Handle& operator=(Handle&& other) noexcept {
    std::swap(object_, other.object_);
    return *this;
  }
  /// Destroying is collective. A rank that an exception of its own unwinds would wait for ever, so
  /// it leaves the object alone.
  ~Handle() {
    if (std::uncaught_exceptions() == 0 && !PetscFinalizeCalled)
      (void)PetscObjectDestroy(reinterpret_cast<PetscObject*>(&object_));
  }

  operator Object() const { return object_; }
  /// For the function that makes the object.
  Object* out() { return &object_; }

 private:
  Object object_ = nullptr;
};

inline Handle<IS> index_set(MPI_Comm comm, const Indices& indices) {
  Handle<IS> set;
  checked_call(ISCreateGeneral(comm, static_cast<PetscInt>(indices.size()), indices.data(),
                               PETSC_COPY_VALUES, set.out()));
  return set;
}

/// How many items the ranks before this one have.
inline PetscInt count_before(MPI_Comm comm, PetscInt own) {
  PetscInt with_own = 0;
  checked_call(MPI_Scan(&own, &with_own, 1, MPIU_INT, MPI_SUM, comm));
  return with_own - own;
}

}  // namespace stillmesh::detail
