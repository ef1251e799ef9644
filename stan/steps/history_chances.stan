// Declares `log_chances`: of the histories of closed population `p`, then of never being caught.
int from = histories_before[p] + 1;
int to = histories_before[p + 1];
vector[to - from + 2] log_chances = history_log_chances(
  history_events[from : to], value[closed_capture[p, 1]], value[closed_recapture[p, 1]]);
if (closed_classes[p] == 2) {
  log_chances = mixed_log_chances(
    value[closed_mixture[p]], log_chances,
    history_log_chances(history_events[from : to], value[closed_capture[p, 2]],
                        value[closed_recapture[p, 2]]));
}
