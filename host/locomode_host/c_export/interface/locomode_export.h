/* What locomode_weights.c defines for the runtime. */
#ifndef LOCOMODE_EXPORT_H
#define LOCOMODE_EXPORT_H

#include "locomode_internal.h"
#include "locomode_model.h"

/* A Teensy 4 copies constants to RAM, except those in a section named .progmem. Define this as nothing to
 * have the weights in RAM, which is faster. */
#ifndef LOCOMODE_IN_FLASH
#ifdef __IMXRT1062__
#define LOCOMODE_IN_FLASH __attribute__((section(".progmem.locomode")))
#else
#define LOCOMODE_IN_FLASH
#endif
#endif

#ifdef __cplusplus
extern "C" {
#endif

extern const locomode_model locomode_exported_model;
extern const locomode_mode_entry locomode_reported_modes[LOCOMODE_MODES];

#ifdef __cplusplus
}
#endif
#endif
