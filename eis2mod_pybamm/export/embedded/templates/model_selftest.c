static int cell_check_model(void)
{
    cell_state state;
    cell_outputs outputs = {0.0f, 0.0f, 0.0f, 0.0f, 0.0f, 0.0f};
    (void)cell_init(&state, 0.5f, 0.0f);
    (void)cell_step(&state, 0.0f, 25.0f, 1.0f, &outputs);
    return !cell_is_near(outputs.voltage_v, $ocv_v, 1e-4f);
}
