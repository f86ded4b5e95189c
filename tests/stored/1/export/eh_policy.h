/* A trained eh-gym policy, export format 1. C99 with 32-bit floats; it needs no library and no heap.
 *
 *     float eh_policy(float queue, float energy, float gain, float time_of_day);
 *
 * returns the energy to transmit with, in the scenario's units.
 * time_of_day is in [0, 1).
 */
#ifndef EH_POLICY_H
#define EH_POLICY_H

static const float eh_policy_weight_0[40] = {
    1.31129280e-01f, 1.61199912e-01f, -1.56537622e-01f, -7.35055357e-02f, -1.10252276e-02f, 2.01198831e-01f,
    -9.95914638e-02f, -2.84641325e-01f, 1.63890734e-01f, 3.59792262e-01f, 6.36482835e-02f, -1.48264483e-01f,
    -4.45974082e-01f, -1.23976171e-01f, 3.39278191e-01f, 3.35477680e-01f, -2.06471443e-01f, -1.55429048e-02f,
    4.10513610e-01f, 4.59990859e-01f, 4.66016540e-03f, -9.80789214e-02f, 1.26083717e-01f, -1.96472898e-01f,
    -3.21653336e-01f, -4.15393263e-01f, -7.99602345e-02f, -1.29887313e-01f, -4.08496439e-01f, 5.39902039e-02f,
    -4.27118838e-01f, -4.13352251e-02f, 3.58284235e-01f, 4.29723799e-01f, 2.25551963e-01f, 1.14491418e-01f,
    -1.62934527e-01f, -7.94908777e-02f, -3.15319747e-01f, 4.70919967e-01f,
};
static const float eh_policy_bias_0[8] = {
    1.59401476e-01f, 2.05467362e-02f, -7.20897987e-02f, 3.62645417e-01f, 4.97796893e-01f, 5.03566377e-02f,
    -7.74196163e-02f, 1.22699775e-01f,
};
static const float eh_policy_weight_1[64] = {
    7.77421594e-02f, -2.34573200e-01f, 3.47790182e-01f, -2.50487477e-01f, 3.94194759e-02f, -2.19196171e-01f,
    1.08545132e-01f, 5.57383224e-02f, -1.23003989e-01f, -2.97767431e-01f, -1.57742500e-01f, 8.96366239e-02f,
    2.37399917e-02f, -8.78591612e-02f, 1.18549220e-01f, 3.02317053e-01f, 2.45433554e-01f, -1.14724249e-01f,
    2.49890089e-01f, -3.56054932e-01f, -2.38229930e-01f, 2.41166919e-01f, -3.18680960e-03f, -1.91375405e-01f,
    -3.65473293e-02f, 8.93976018e-02f, 1.05736703e-01f, 1.04952380e-01f, -6.94310516e-02f, -3.85533124e-02f,
    2.42514201e-02f, -1.89627096e-01f, 2.71490097e-01f, 1.40596375e-01f, 3.92281413e-01f, 2.15982646e-01f,
    -1.95432782e-01f, 2.04011559e-01f, 2.07282379e-02f, 8.03918466e-02f, -1.98972270e-01f, -2.41428360e-01f,
    1.15608364e-01f, -2.87839115e-01f, 2.88349926e-01f, -8.82938206e-02f, -3.82562339e-01f, -1.55556411e-01f,
    -2.55728751e-01f, -5.27299643e-02f, -1.74673513e-01f, 1.71465665e-01f, 1.80050462e-01f, -1.76790476e-01f,
    -2.87041008e-01f, 1.56614408e-01f, 1.60004169e-01f, -1.51447192e-01f, 9.82656479e-02f, 2.72419631e-01f,
    -2.29446441e-01f, 2.86389828e-01f, -1.89476460e-01f, 9.57401469e-02f,
};
static const float eh_policy_bias_1[8] = {
    2.71521449e-01f, 2.00495735e-01f, -3.37426811e-01f, 1.33633107e-01f, 1.55679444e-02f, 1.97848126e-01f,
    -2.49820873e-01f, 2.03660578e-01f,
};
static const float eh_policy_weight_2[8] = {
    -1.44515252e-02f, -3.02805863e-02f, 3.78453881e-02f, -3.61928828e-02f, -4.24291603e-02f, 5.68024665e-02f,
    3.13850865e-02f, -3.21555771e-02f,
};
static const float eh_policy_bias_2[1] = {
    -3.63551863e-02f,
};

static inline float eh_policy_clip(float x, float low, float high) {
    return x > high ? high : x > low ? x : low;
}

/* exp(x) - 1: a series on x / 2^n, then doubled n times. */
static inline float eh_policy_expm1(float x) {
    int n = 0;
    x = eh_policy_clip(x, -80.0f, 80.0f);
    for (; x > 0.125f || x < -0.125f; n++) x *= 0.5f;
    x *= 1.0f + x * (0.5f + x * (1.0f / 6 + x * (1.0f / 24 + x * (1.0f / 120))));
    for (; n > 0; n--) x *= x + 2.0f;
    return x;
}

static inline float eh_policy_log(float x) {
    float n = 0.0f, s;
    x = eh_policy_clip(x, 1e-30f, 1e30f);
    for (; x > 1.4142136f; n += 1.0f) x *= 0.5f;
    for (; x < 0.7071067f; n -= 1.0f) x *= 2.0f;
    x = (x - 1.0f) / (x + 1.0f);
    s = x * x;
    return n * 0.69314718f + 2.0f * x * (1.0f + s * (1.0f / 3 + s * (0.2f + s * (1.0f / 7))));
}

static inline float eh_policy_tanh(float x) {
    x = eh_policy_expm1(2.0f * x);
    return x / (x + 2.0f);
}

/* The sine of x turns, for x from 0 to 1.5. */
static inline float eh_policy_sine(float x) {
    float s;
    if (x > 0.75f) x -= 1.0f;
    if (x > 0.25f) x = 0.5f - x;
    x *= 6.2831853f;
    s = x * x;
    return x * (1.0f - s / 6 * (1.0f - s / 20 * (1.0f - s / 42 * (1.0f - s / 72 * (1.0f - s / 110)))));
}

static inline void eh_policy_layer(const float *weight, const float *bias, const float *in, int width,
                                    float *out, int count, int last) {
    for (int j = 0; j < count; j++) {
        float sum = bias[j];
        for (int i = 0; i < width; i++) sum += weight[j * width + i] * in[i];
        out[j] = last ? sum : eh_policy_tanh(sum);
    }
}

static inline float eh_policy(float queue, float energy, float gain, float time_of_day) {
    float x0[5], x1[8], x2[8], x3[1], spent;
    x0[0] = eh_policy_clip(eh_policy_log(1.0f + queue / 1.00000000e+00f) - 1.0f, -1.0f, 3.00000000e+01f);
    x0[1] = eh_policy_clip(eh_policy_log(1.0f + energy / 4.39100000e+00f) - 1.0f, -1.0f, 3.00000000e+01f);
    x0[2] = eh_policy_log(eh_policy_clip(gain / 1.00000000e+00f, 1.00000000e-03f, 1e13f));
    x0[3] = eh_policy_sine(time_of_day);
    x0[4] = eh_policy_sine(time_of_day + 0.25f);
    eh_policy_layer(eh_policy_weight_0, eh_policy_bias_0, x0, 5, x1, 8, 0);
    eh_policy_layer(eh_policy_weight_1, eh_policy_bias_1, x1, 8, x2, 8, 0);
    eh_policy_layer(eh_policy_weight_2, eh_policy_bias_2, x2, 8, x3, 1, 1);
    spent = x3[0];
    spent = 4.67778179e-01f * eh_policy_expm1(2.34054807e+00f * (eh_policy_clip(spent, -1.0f, 1.0f) + 1.0f));

    /* Never more than empties the queue. */
    if (!(queue > 0.0f && gain > 0.0f)) return 0.0f;
    float emptying = queue / 1.00000000e+00f;
    emptying = eh_policy_expm1(emptying) / 1.00000000e+00f;
    emptying /= gain;
    spent = eh_policy_clip(spent, 0.0f, emptying);
    spent = eh_policy_clip(spent, 0.0f, eh_policy_clip(energy, 0.0f, 3.00000000e+38f));
    return spent;
}

#endif
