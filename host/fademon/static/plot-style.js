// What a theme adds to a figure. The greys match theme.css, which plotly cannot read.

const INKS = {
  light: { surface: "#ffffff", grid: "#e8ecf1", edge: "#b4bfcb", text: "#586675", ink: "#16202b" },
  dark: { surface: "#161d26", grid: "#232e3b", edge: "#4a5a6d", text: "#9aa8b8", ink: "#e6ecf3" },
};

export function plotTemplate(theme) {
  const { surface, grid, edge, text, ink } = INKS[theme];
  const axis = {
    gridcolor: grid,
    linecolor: edge,
    tickcolor: edge,
    ticks: "outside",
    ticklen: 4,
    showline: true,
    zeroline: false,
    title: { standoff: 10, font: { size: 13 } },
  };
  return {
    layout: {
      paper_bgcolor: surface,
      plot_bgcolor: surface,
      font: { family: getComputedStyle(document.body).fontFamily, size: 12.5, color: text },
      margin: { l: 74, r: 16, t: 8, b: 48 },
      showlegend: true,
      legend: { orientation: "h", x: 0, y: 1.02, yanchor: "bottom", traceorder: "normal" },
      hovermode: "x unified",
      hoverlabel: { bgcolor: surface, bordercolor: edge, font: { color: ink }, namelength: -1 },
      xaxis: { ...axis, spikecolor: edge, spikethickness: -2, spikedash: "solid" },
      yaxis: axis,
    },
  };
}
