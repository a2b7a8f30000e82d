// Which gestures on a figure are edits. A zoom, a pan, a scroll or a double click never is.
function watchGestures(chart, { isEditing, preview, apply, grab, zoom, reset }) {
  const [STILL, SAME_PLACE, SIDEWAYS] = [4, 16, 25]; // pixels
  const [DOUBLE, LONG] = [500, 700]; // ms
  const place = (event) => ({ x: event.clientX, y: event.clientY });
  const apart = (a, b) => Math.hypot(a.x - b.x, a.y - b.y);
  const isOnPlot = (event) => event.target.matches(".nsewdrag");
  let [press, last, waiting, offered] = [null, null, null, null];

  function settle(isWanted) {
    if (!waiting) return;
    clearTimeout(waiting.timer);
    const { plan } = waiting;
    waiting = null;
    if (isWanted) apply(plan);
    preview(null);
  }

  // A finger cannot hover, so its first tap shows what a second would do.
  function click(at, isTouch) {
    const isSecond = offered && apart(at, offered.at) < 2 * SAME_PLACE;
    const plan = isTouch && isSecond ? offered.plan : preview(at, isTouch);
    offered = isTouch && !isSecond && plan ? { at, plan } : null;
    if (plan && !offered) waiting = { plan, timer: setTimeout(settle, DOUBLE, true) };
  }

  function release(event) {
    if (event.pointerId !== press?.id) return;
    const [from, at] = [press, place(event)];
    press = null;
    if (event.type === "pointercancel" || from.isMoved) (offered = null), preview(null);
    if (event.type === "pointercancel") return;
    if (from.isMoved) {
      if (from.drag && Math.abs(at.x - from.x) > SIDEWAYS) zoom(from, at);
      else if (from.drag && Math.abs(at.y - from.y) > STILL) apply(from.drag(at));
      return;
    }
    last = { ...at, time: event.timeStamp };
    if (from.isRepeat) reset();
    else if (isEditing() && event.timeStamp - from.time < LONG) click(at, from.isTouch);
  }

  chart.addEventListener("pointerdown", (event) => {
    const [at, isTouch] = [place(event), event.pointerType === "touch"];
    if (event.button || !event.isPrimary || !isOnPlot(event)) return void (press = null);
    const isRepeat = last && event.timeStamp - last.time < DOUBLE && apart(at, last) < (1 + isTouch) * SAME_PLACE;
    settle(!isRepeat);
    if (isRepeat) (offered = null), preview(null);
    const mayDrag = !isRepeat && !event.shiftKey && chart.layout.dragmode !== "pan";
    const isOffered = offered && apart(at, offered.at) < SAME_PLACE;
    const drag = mayDrag && (!isTouch || isOffered) ? grab(at, isTouch) : null;
    press = { ...at, id: event.pointerId, time: event.timeStamp, isTouch, isRepeat, drag };
  }, true);
  // Neither plotly nor the page's scrolling gets a gesture that drags a pick.
  for (const type of ["mousedown", "touchstart", "touchmove"]) {
    const hold = (event) => press?.drag && (event.stopImmediatePropagation(), event.cancelable && event.preventDefault());
    chart.addEventListener(type, hold, { capture: true, passive: false });
  }
  window.addEventListener("pointermove", (event) => {
    const at = place(event);
    if (event.pointerId === press?.id) {
      press.isMoved ||= apart(at, press) > STILL * (1 + press.isTouch);
      const isPulled = press.drag && Math.abs(at.x - press.x) <= SIDEWAYS;
      if (press.isMoved) preview(isPulled ? press.drag(at) : null);
    } else if (event.pointerType !== "touch" && !waiting && !press) {
      preview(isEditing() && chart.contains(event.target) && isOnPlot(event) ? at : null);
    }
  });
  for (const type of ["pointerup", "pointercancel"]) window.addEventListener(type, release);
  const forget = () => offered && ((offered = null), preview(null));
  window.addEventListener("scroll", forget);
  chart.on("plotly_relayout", forget);
  return () => (settle(true), forget());
}
