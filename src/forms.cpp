#define STILLMESH_COMPILES_FORMS
#include "stillmesh/compiled/forms.hpp"
