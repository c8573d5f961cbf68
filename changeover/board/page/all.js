{% include "chart.js" %}
{% include "requests.js" %}
{% include "moving.js" %}
{% include "panels.js" %}
{% include "reading.js" %}
{% include "questions.js" %}
{% include "forms.js" %}
{% include "board.js" %}
