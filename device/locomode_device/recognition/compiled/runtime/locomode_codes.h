/* The frame's codes. locomode_receiver.h has the same, and a program may include both headers. */
#if !defined(LOCOMODE_CODES_H) && !defined(LOCOMODE_RECEIVER_H)
#define LOCOMODE_CODES_H

#define LOCOMODE_DEFAULT_ID 0x120

enum locomode_mode {
    LOCOMODE_UNKNOWN, /* no decision */
    LOCOMODE_STAND,
    LOCOMODE_SIT,
    LOCOMODE_LW,  /* level walking at any speed */
    LOCOMODE_SLW, /* slow walking */
    LOCOMODE_MLW, /* medium walking */
    LOCOMODE_FLW, /* fast walking */
    LOCOMODE_RA,  /* ramp ascent */
    LOCOMODE_RD,  /* ramp descent */
    LOCOMODE_SA,  /* stair ascent */
    LOCOMODE_SD   /* stair descent */
};

enum locomode_status {
    LOCOMODE_STARTING, /* the window is filling */
    LOCOMODE_OK,
    LOCOMODE_UNFAMILIAR,     /* motion unlike the training data */
    LOCOMODE_SENSOR_LOST,    /* the newest sample is past its age limit */
    LOCOMODE_SENSOR_FAULT,   /* samples are frozen, impossible or too rare, or an IMU is set up wrongly */
    LOCOMODE_NO_MODEL,       /* yours to send, as when the self-test fails */
    LOCOMODE_STOPPED,        /* yours to send, as the last frame */
    LOCOMODE_NOT_HEARD = 255 /* only a receiver gives this */
};

#endif

/* This has a guard of its own, because an older receiver has the codes but not the type. */
#ifndef LOCOMODE_STRIDE_DEFINED /* locomode_receiver.h has the same type */
#define LOCOMODE_STRIDE_DEFINED
/* A leg's last whole stride. Up is positive, and the age counts from the stride's end. */
typedef struct {
    float speed_m_s, slope_deg, length_m, rise_m, duration_s, age_s;
} locomode_stride;
#endif
